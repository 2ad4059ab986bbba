"""A client and a parameter file of release 2c5f31d."""

import json
import subprocess
import sys

import pytest
import yaml

from support import surface
from support.release import Release

pytestmark = pytest.mark.ros
RELEASE = Release("2c5f31d")
FOLDER = RELEASE.folder


def client_run(folder):
    from support.ros import robot

    file = str(FOLDER / "parameters.yaml")
    with robot(folder, str(FOLDER / "building.yaml"), {}, params_file=file, markers=True) as made:
        script = [sys.executable, FOLDER / "client_script.py", made.namespace]
        seen = json.loads(subprocess.run(script, stdout=subprocess.PIPE, check=True).stdout)
        sent = surface.json_of("send", "F dock", "--namespace", made.namespace)
        return {"script": seen, "send": sent}, surface.parameters(made.probe)


def test_a_client_script_and_a_parameter_file_still_work(tmp_path, monkeypatch):
    monkeypatch.setattr("signal.signal", lambda *_: None)  # `complt send` sets its own handlers.
    seen, parameters = client_run(tmp_path)
    assert not surface.lacking(RELEASE.expected("client run"), seen)
    given = yaml.safe_load((FOLDER / "parameters.yaml").read_text())["/**"]["ros__parameters"]
    for name, value in given.items():
        assert repr(value) in parameters[name], name
