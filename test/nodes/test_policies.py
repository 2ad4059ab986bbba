"""Which policies the executor node runs, and the paper's DQN in it."""

import torch
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import TwistStamped

import complt_ros
from complt_ros import ErrorCode
from complt_ros.policies.weights_file import write_weights
from complt_ros.ros.bringup.launcher import config_folder
from complt_ros.training.dqn_training import train_dqn
from complt_ros.world.tiles.cell_contents import layout_of
from support.ros import QUICK, YARD, robot, until

RESTYLED = YARD + "markers:\n  - {labels: [blue, circle], colour: red, shape: star}\n"
# With a wrong NOT, the first mission goes to the nearer `b`. With a wrong AND, the second stays
# in `B`, or goes to the nearer `p`.
DQN_BOARD = """\
resolution: 0.5
grid: |
  b@...
  .....
  .p..B
legend:
  b: [blue, circle]
  p: [circle]
  B: [blue]
markers:
  - {labels: [circle], colour: white, shape: circle}
  - {labels: [blue], colour: blue, shape: square}
"""


def test_a_restyled_marker_makes_the_node_read_the_map_as_complt_run_does(tmp_path):
    with robot(tmp_path, RESTYLED, camera="overhead") as made:
        result = made.execute("F blue")
    assert not result.error_code
    assert result.observation == complt_ros.run(made.world, "F blue").observation == "map"


def test_named_weights_that_were_trained_on_another_marker_are_refused(tmp_path):
    weights = str(config_folder().parent / "complt_ros/data/weights/boxman.safetensors")
    with robot(tmp_path, RESTYLED, camera="overhead", weights=weights) as made:
        made.assert_fails(made.execute("F blue"), ErrorCode.BAD_WEIGHTS, "another marker")


def test_the_executor_tracks_the_region_between_missions_whoever_drives(tmp_path):
    with robot(tmp_path, YARD.replace("...@...", "..@w...").replace("W:", "w: [w]\n  W:")) as made:
        reports = made.probe.record(DiagnosticArray, "/diagnostics")
        teleop = made.probe.node.create_publisher(TwistStamped, "sim/cmd_vel", 1)

        def regions():
            values = [v for _, report in reports for v in report.status[0].values]
            return {value.value for value in values if value.key == "region"} - {""}

        assert until(regions) == {"free space"}

        def drive_on():
            command = TwistStamped()
            command.twist.linear.x = 0.3 if made.position[0] < 1.65 else 0.0
            teleop.publish(command)
            return "w" in regions()

        until(drive_on)


def test_composed_dqns_drive_from_the_camera_with_no_shield(tmp_path):
    (tmp_path / "board.yaml").write_text(DQN_BOARD)
    world = complt_ros.load_world(tmp_path / "board.yaml")
    weights = tmp_path / "dqn.safetensors"
    torch.set_num_threads(1)
    write_weights(weights, train_dqn(layout_of(world), updates=500))
    given = {"camera": "overhead", "weights": str(weights)}
    with robot(tmp_path, DQN_BOARD, QUICK | {"shield": False}, **given) as made:
        for formula, goal in (
            ("F(blue & !circle)", {"blue"}),
            ("F(blue & circle)", {"blue", "circle"}),
            ("F(circle & !blue)", {"circle"}),
        ):
            word = made.succeeds(formula).word
            result = made.client.result()
            assert [letter for letter in word[1:] if letter] == [goal]
            assert (result.observation, result.replans) == ("camera", 0)


def test_the_learned_driver_steers_from_the_camera(tmp_path):
    with robot(tmp_path, YARD, QUICK, camera="overhead", driver="learned") as made:
        made.succeeds("F blue & G !white")
        result = made.client.result()
    assert (result.driver, result.observation) == ("learned", "camera")
