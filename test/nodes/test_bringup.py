"""Starting the nodes: in any order, twice over, with bad settings, and by `ros2 launch`."""

import json
import os
import shutil
import signal
import subprocess
import time

import pytest

from complt_ros import ErrorCode
from complt_ros.ros.bringup.launcher import config_folder
from support import ros
from support.ros import COMPLT, until


def test_a_goal_before_any_map_fails_and_nodes_start_in_any_order(tmp_path):
    parameters = ros.QUICK | {"needs_world_file": False}
    with ros.robot(tmp_path, parameters=parameters, start=False) as robot:
        robot.launcher.start("planner")
        result = robot.execute("F blue")
        assert result.error_code == ErrorCode.NO_MAP and "/sim/map" in result.error_msg
        robot.launcher.start("world")
        until(lambda: robot.client.plan("F whte").error_code == ErrorCode.UNKNOWN_LABEL)
        robot.send("F blue")  # before there is anyone to carry it out
        robot.launcher.start("executor", "monitor", "guard", "watchdog", "simulator")
        robot.judge_success("F blue")


def test_a_goal_waits_for_a_world_node_that_starts_late(tmp_path):
    with ros.robot(tmp_path, parameters=ros.QUICK | {"abort_after": 0.5}, start=False) as robot:
        robot.launcher.start("planner")
        robot.send("F whte")
        robot.until(lambda: robot.client.feedback)
        waited = time.monotonic() + 1.5
        robot.until(lambda: time.monotonic() > waited)
        robot.launcher.start("world")
        assert robot.client.result().error_code == ErrorCode.UNKNOWN_LABEL


def test_the_planner_may_start_last(tmp_path):
    with ros.robot(tmp_path, start=False) as robot:
        for name in ("guard", "simulator", "monitor", "watchdog", "executor", "world", "planner"):
            robot.launcher.start(name)
            until(
                lambda name=name: (
                    (name, f"/{robot.namespace}")
                    in robot.probe.node.get_node_names_and_namespaces()
                )
            )
        robot.assert_ready()


def test_two_robots_run_different_missions_at_once(tmp_path):
    with ros.robot(tmp_path) as one, ros.robot(tmp_path, "nested") as other:
        other.drive("F c & G !b")
        one.drive("F purple")
        assert one.judge_success("F purple").word[-1] == {"purple", "circle"}
        assert other.judge_success("F c & G !b").word == [set(), {"a"}, {"c"}]


def test_weights_for_other_labels_are_refused_by_name(tmp_path):
    weights = config_folder().parent / "complt_ros/data/weights/boxman.safetensors"
    with ros.robot(tmp_path, "nested", camera="overhead", weights=str(weights)) as robot:
        robot.assert_fails(robot.execute("F c"), ErrorCode.BAD_WEIGHTS, "boxman.safetensors", "`a`")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("max_speed: 50.0", "max_speed must be from"),
        ("pose_source: gps", "pose_source must be one of"),
        ("shield: 3", "shield must be a bool"),
        ("weights: /no/such/file", "/no/such/file"),
    ],
)
def test_a_bad_parameter_ends_complt_up_with_its_name(tmp_path, line, words):
    (tmp_path / "p.yaml").write_text(f"/**:\n  ros__parameters:\n    {line}\n")
    command = [*COMPLT, "up", "--sim", "none", "--no-markers", "--params-file", tmp_path / "p.yaml"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=90)
    assert done.returncode == 2 and words in done.stderr and "Traceback" not in done.stderr


def _session(tmp_path, bringup, *clients):
    """Run the clients against the bringup, then press Ctrl-C. Gives each one's outcome."""
    bringup = ["env", "--default-signal=INT", *bringup]  # as in a terminal, wherever pytest runs
    with open(tmp_path / "log", "w+") as log:
        process = subprocess.Popen(
            bringup, stdout=log, stderr=log, start_new_session=True, cwd=tmp_path
        )
        try:
            outcomes = [
                subprocess.run(c, capture_output=True, text=True, timeout=120) for c in clients
            ]
        finally:
            os.killpg(process.pid, signal.SIGINT)
            status = process.wait(60)
        log.seek(0)
        text = log.read()
    assert status == 0 and "Traceback" not in text and "process has died" not in text, text
    return outcomes


def test_complt_up_and_send(tmp_path):
    send = [*COMPLT, "send", "--namespace", "up", "--json"]
    up = [
        *COMPLT,
        "up",
        "boxman1",
        "--namespace",
        "up",
        "--observation",
        "map",
        "--crossing-cost",
        "inf",
    ]
    outcomes = _session(
        tmp_path, up, [*send, "F purple"], [*send, "F(purple & square)"], [*send, "F ("]
    )
    records = [json.loads(outcome.stdout) for outcome in outcomes]
    assert [outcome.returncode for outcome in outcomes] == [0, 1, 2]
    assert [record["status"] for record in records] == ["satisfied", "no_plan", "error"]
    assert records[0]["observation"] == "map" and "m left" in outcomes[0].stderr


def test_a_simulation_cannot_be_split_over_two_machines():
    done = subprocess.run([*COMPLT, "up", "--nodes", "guard"], capture_output=True, timeout=60)
    assert done.returncode == 2 and b"set sim to none" in done.stderr


def test_send_without_nodes_gives_up():
    done = subprocess.run(
        [*COMPLT, "send", "F a", "--timeout", "0.5", "--namespace", "nobody"],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1 and "NO_PLANNER" in done.stderr


def test_ros2_launch_and_send_goal(tmp_path):
    pytest.importorskip("launch_ros.actions", reason="launch_ros is not installed")
    if not shutil.which("ros2"):
        pytest.skip("ros2cli is not installed")
    launch = ["ros2", "launch", "complt_ros", "bringup.launch.py", "namespace:=launched"]
    action = ["/launched/execute_ltl", "complt_msgs/action/ExecuteLtl", "{formula: 'F purple'}"]
    (sent,) = _session(tmp_path, launch, ["ros2", "action", "send_goal", *action])
    assert "SUCCEEDED" in sent.stdout and "observation: camera" in sent.stdout, sent
