"""The ROS interface of release 2c5f31d, and programs that use it."""

import json
import subprocess
import sys

import pytest
import yaml

from support import surface
from support.release import FOLDER, expected

pytestmark = pytest.mark.ros


def interface(folder):
    """With the default parameters, as on a real robot with a camera."""
    from support.ros import robot, until

    given = {"publish_map": True}
    with robot(folder, "boxman1", given, real=True, camera="overhead", markers=True) as made:
        described = {"parameters": surface.parameters(made.probe)}
        until(lambda: made.probe.node.count_subscribers("camera/camera_info"))
        described["graph"] = surface.graph(made.probe.node, made.namespace)
    return described


def client_run(folder):
    from support.ros import robot

    world, file = str(FOLDER / "building.yaml"), str(FOLDER / "parameters.yaml")
    with robot(folder, world, {}, params_file=file, markers=True) as made:
        script = [sys.executable, FOLDER / "client_script.py", made.namespace]
        seen = json.loads(subprocess.run(script, stdout=subprocess.PIPE, check=True).stdout)
        sent = surface.json_of("send", "F dock", "--namespace", made.namespace)
        return {"script": seen, "send": sent}, surface.parameters(made.probe)


def test_messages_keep_their_fields_and_constants():
    assert not surface.lacking(expected("messages"), surface.messages())


def test_the_client_keeps_its_members():
    assert not surface.lacking(expected("client"), surface.describe_name("MissionClient"))


def test_the_nodes_keep_their_parameters_and_topics(tmp_path):
    assert not surface.lacking(expected("interface"), interface(tmp_path))


def test_a_client_script_and_a_parameter_file_still_work(tmp_path, monkeypatch):
    monkeypatch.setattr("signal.signal", lambda *_: None)  # `complt send` sets its own handlers.
    seen, parameters = client_run(tmp_path)
    assert not surface.lacking(expected("client run"), seen)
    given = yaml.safe_load((FOLDER / "parameters.yaml").read_text())["/**"]["ros__parameters"]
    for name, value in given.items():
        assert repr(value) in [held.get(name) for held in parameters.values()], name
