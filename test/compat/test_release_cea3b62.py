"""Files and programs of release cea3b62."""

import contextlib
import hashlib
import io
import json
import os
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import complt_ros
from complt_ros import cli
from complt_ros.detectors.selection import Detectors, DetectorSettings
from complt_ros.perception.camera_model import Camera
from complt_ros.world.geometry import Pose
from support import surface
from support.release import Release
from support.rooms import MOUNT

RELEASE = Release("cea3b62")
FOLDER = RELEASE.folder
WARD = FOLDER / "ward.yaml"
SIGNAL = ("name", "topic", "type", "field", "on", "off", "is_on_below", "timeout", "urgent")
ACTION = ("name", "kind", "target", "when", "sets", "clears", "type", "goal", "timeout", "retries")
# The places that the clients name, close together so that the drives are short.
SMALL_OFFICE = """\
resolution: 0.5
grid: |
  m.e.l
  .@...
  k.d..
legend: {m: mailroom, e: meeting, l: lab, k: kitchen, d: dock}
"""
# The first four are those of the hospital tutorial.
MISSIONS = {
    "deliver": ["hospital.yaml", "F(ward2 & unload)"],
    "call": [
        *("hospital.yaml", "G(call3 -> F ward3)", "--standby"),
        *("--signal", "call3=on@5", "--signal", "call3=off@6"),
    ],
    "cleaning": ["hospital.yaml", "F ward3", "--signal", "cleaning=on@30"],
    "charge": [
        *("hospital.yaml", "F lab"),
        *("--signal", "battery_low=on@40", "--signal", "battery_low=off@300"),
    ],
    "ward": ["ward.yaml", "F(lab & loaded & F(ward1 & unload))", "--prefer", "G !lounge", 5],
    "own policies": ["boxman1", "F(blue & !square)", "--policies", "own_policies:make"],
}


@pytest.fixture
def in_the_release(monkeypatch):
    monkeypatch.chdir(FOLDER)
    monkeypatch.syspath_prepend(FOLDER)


def world(name):
    loaded = complt_ros.load_world(FOLDER / name)
    site = loaded.site
    return {
        "labels": sorted(loaded.labels),
        "walls": int(loaded.occupancy.walls.sum()),
        "signals": [[str(getattr(signal, key)) for key in SIGNAL] for signal in site.signals],
        "actions": [[str(getattr(action, key)) for key in ACTION] for action in site.actions],
        "rules": list(map(str, site.rules)),
        "objects": {
            label: [kind.text, kind.near, kind.detector, dict(kind.options)]
            for label, kind in loaded.objects.items()
        },
    }


def mission(name):
    """The outcome, and the order in which the names first become true. The route may change."""
    record = surface.json_of("run", *MISSIONS[name])
    names = dict.fromkeys(name for entry in record["trace"] for name in sorted(entry["true"]))
    names.pop("corridor", None)
    return {"formula": record["formula"], "status": record["status"], "order": list(names)}


def detections(weights):
    """Of the learned networks and of the user's detector, in a picture of a red square."""
    image = np.full((240, 320, 3), 40, np.uint8)
    image[80:160, 200:280] = (230, 30, 30)
    frame = complt_ros.Frame(image, None, Camera.pinhole(320, 240, 1.5), MOUNT, Pose(), 0.0)
    loaded = complt_ros.load_world(FOLDER / "objects.yaml")
    settings = DetectorSettings(object_weights=str(weights))
    found = Detectors(list(loaded.objects.values()), loaded, settings).detect(frame)
    return {detection.label: list(detection.box) for detection in found}


def install_journal(namespace):
    """Puts the journal where the release keeps that of a simulated robot in the ward."""
    folder = Path(os.environ["XDG_STATE_HOME"], "complt_ros/simulated", f"@{namespace}")
    folder.mkdir(parents=True)
    digest = hashlib.sha256(os.fsencode(WARD)).hexdigest()[:8]
    RELEASE.unpacked("journal.db", folder).rename(folder / f"ward-{digest}.db")
    (folder / f"ward-{digest}.complete").touch()


def history(namespace, *job):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        assert cli.main(["history", *job, "--namespace", namespace, "--json"]) == 0
    return list(map(json.loads, out.getvalue().splitlines()))


def past_jobs(namespace):
    """By id. The many positions are only counted."""
    jobs = {}
    for number in (str(job["id"]) for job in history(namespace)):
        (job,) = history(namespace, number)
        events = [event for event in job["events"] if event["kind"] != "position"]
        jobs[number] = job | {"events": events, "positions": len(job["events"]) - len(events)}
    return jobs


@pytest.mark.parametrize("name", ["hospital.yaml", "ward.yaml", "objects.yaml"])
def test_world_files_mean_the_same(name):
    assert world(name) == RELEASE.expected("worlds")[name]


@pytest.mark.parametrize("name", MISSIONS)
def test_missions_give_the_same_result(name, in_the_release):
    assert mission(name) == RELEASE.expected("missions")[name]


def test_the_program_that_plans_and_runs_still_works():
    names = runpy.run_path(str(FOLDER / "plan_and_run.py"))
    goals = [label for step in names["plan"].prefix for label in step.policy]
    assert goals.index("mailroom") < goals.index("kitchen") and "lab" not in goals
    assert names["plan"].length_m > 0 and names["result"].satisfied


def test_object_weights_and_a_users_detector_find_the_same(tmp_path, in_the_release):
    found = detections(RELEASE.unpacked("objects.safetensors", tmp_path))
    expected = RELEASE.expected("detections")
    assert found.keys() == expected.keys()
    for label, box in expected.items():  # A network's cell is 8 pixels, and CPUs round differently.
        assert found[label] == pytest.approx(box, abs=8), label


def test_the_history_has_every_job_and_event():
    install_journal("past")
    assert not surface.lacking(RELEASE.expected("history"), past_jobs("past"))


@pytest.mark.ros
def test_the_journals_jobs_resume_and_do_nothing_twice(tmp_path):
    """The robot had loaded, and had been in the lab and the office, when its nodes were killed."""
    from complt_ros.ros.conversions.site import as_plain_data
    from support import ros
    from support.jobs import asked, status, visits

    with ros.robot(tmp_path, str(WARD), start=False) as robot:
        install_journal(robot.namespace)
        robot.start()
        now = as_plain_data(status(robot, lambda now: now.jobs))
        expected = RELEASE.expected("status")
        assert len(now["jobs"]) == len(expected["jobs"]) and not now["warnings"]
        for job, before in zip(now["jobs"], expected["jobs"], strict=True):
            assert not surface.lacking(before | {"paused": True}, job)
        assert now["on"] == expected["on"] and now["rules"] == expected["rules"]

        assert robot.client.resume()
        assert asked(robot) == "unload" and visits(robot) == ["ward1"]
        assert robot.client.confirm("unload")
        status(robot, lambda now: not now.jobs)
        ros.until(lambda: all(job["ended"] for job in history(robot.namespace)))
        assert [job["code"] for job in history(robot.namespace)] == [0] * 4
        assert set(visits(robot)[1:-1]) == {"north", "south"} and visits(robot)[-1] == "dock"


@pytest.mark.ros
def test_the_clients_of_the_docs_still_work(tmp_path):
    """They use no namespace, and so these nodes have none."""
    from complt_ros.ros.bringup.launcher import Launcher, config_folder
    from complt_ros.ros.bringup.node_specs import Bringup, node_specs
    from support import ros

    def output(program):
        command = [sys.executable, FOLDER / program]
        return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout

    (office := tmp_path / "office.yaml").write_text(SMALL_OFFICE)
    specs = node_specs(Bringup(world=str(office), camera="none", markers=False), config_folder())
    for spec in specs:
        spec.parameters.update(ros.QUICK)
    with open(tmp_path / "nodes.log", "w+") as log:
        with Launcher(specs, "", log) as launcher:
            launcher.start()
            one, two, impossible, typo = output("preview.py").splitlines()
            assert 0 < float(one.split()[-2]) < float(two.split()[-2])
            assert not impossible.endswith(" m") and "kitchen" in typo
            assert output("deliver.py").endswith("NONE: delivered\n")
            assert output("send.py").splitlines()[-1] == "0"
            assert output("patrol.py").splitlines() == ["One lap done: going to the dock", "Docked"]
        ros.check_log(log)
