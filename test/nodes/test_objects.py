"""The detector node with the others: marker tiles as objects, and detectors that fail."""

import json
import subprocess
import time
from pathlib import Path

import pytest
from visualization_msgs.msg import MarkerArray

from complt_msgs import msg
from complt_ros import ErrorCode, load_world
from complt_ros.ros.common import qos
from complt_ros.ros.conversions.images import frame_from_ros
from support.ros import COMPLT, QUICK, robot, until

BOARD = """\
resolution: 0.5
grid: |
  {}
  ........
  @.......
legend: {{b: [blue, circle], p: [purple, square]}}
"""
OBJECTS = "objects:\n  blue: {marker: true}\n  purple: {marker: true}\n"


@pytest.fixture(autouse=True)
def own_detectors_on_the_path(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[2]), prepend=":")


def test_a_moved_item_and_an_unmapped_one_are_goals_and_can_be_saved(tmp_path):
    truth = tmp_path / "truth.yaml"
    truth.write_text(BOARD.format("...p...b"))
    world = BOARD.format("b.......") + OBJECTS
    with robot(tmp_path, world, camera="overhead", sim_world=str(truth), markers=True) as made:
        markers = made.probe.record(MarkerArray, "markers", qos.LATCHED)
        frames = made.probe.record(msg.Frame, "detector/frames", qos.RELIABLE)
        until(lambda: made.diagnostics("detector").get("objects") == "blue, purple")
        until(lambda: made.client.plan("F blue").plan.length_m > 3)
        made.send(formula := "(!purple U blue) & F purple")
        made.judge_success(formula, world=load_world(truth))
        assert "rests on the perception of blue, purple" in made.client.result().message
        assert {m.text for m in markers[-1][1].markers if m.ns == "objects"} >= {"blue", "purple"}
        assert frame_from_ros(frames[-1][1]).pose.point == pytest.approx(made.position, abs=0.3)

        files = ["--save", tmp_path / "saved.yaml", "--plot", tmp_path / "objects.png", "--json"]
        command = [
            *COMPLT,
            "objects",
            tmp_path / "world.yaml",
            "--namespace",
            made.namespace,
            *files,
        ]
        lines = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    assert [json.loads(line)["label"] for line in lines.splitlines()] == ["blue", "purple"]
    purple = load_world(tmp_path / "saved.yaml").areas[-1]
    assert purple.shape.centroid.coords[0] == pytest.approx((1.75, 1.25), abs=0.1)
    assert (tmp_path / "objects.png").stat().st_size > 1000


def test_the_robot_stops_for_a_detector_that_lags_or_dies_only_if_the_formula_needs_it(tmp_path):
    stall = tmp_path / "stall"
    entry = {"detector": "support.own_detectors:Stalling", "options": {"file": str(stall)}}
    world = BOARD.format("b......p") + f"objects: {json.dumps({'dog': entry})}\n"
    parameters = QUICK | {"detector_timeout": 0.6, "observation": "map"}
    with robot(tmp_path, world, parameters, camera="overhead") as made:
        made.drive("GF blue & GF purple & G !dog")
        began = time.monotonic()
        stall.touch()
        made.until(lambda: "detectors" in made.client.feedback.waiting_for)
        made.assert_stopped()
        assert made.stopped_at() - began < 1.5
        stall.unlink()

        made.until_moving()
        began = time.monotonic()
        made.signal("detector")
        made.assert_fails(made.client.result(), ErrorCode.NO_DETECTOR, "heartbeat")
        assert made.stopped_at() - began < 1.5
        made.succeeds("F(blue & F purple)")
