"""The names that the user's pages of release cea3b62 show. They include those of 2c5f31d."""

from functools import partial

import pytest

from support import surface
from support.release import Release

expected = Release("cea3b62").expected


def interface(folder):
    """With the default parameters, as on a real robot with a camera."""
    from support.ros import robot, until

    given = {"publish_map": True}
    with robot(folder, "boxman1", given, real="untold", camera="overhead", markers=True) as made:
        parameters = surface.parameters(made.probe)
        graph = partial(surface.graph, made.probe.node, made.namespace)
        until(lambda: "camera/image_raw" in graph()["subscribes"])  # It is the last to appear.
        return {"parameters": parameters, "graph": graph()}


def test_the_api_keeps_its_names_and_arguments():
    assert not surface.lacking(expected("api"), surface.api())


def test_the_commands_keep_their_flags(monkeypatch):
    assert not surface.lacking(expected("flags"), surface.flags(monkeypatch))


def test_the_json_keeps_its_keys(tmp_path):
    assert not surface.lacking(expected("json"), surface.json_keys(tmp_path))


def test_the_launch_file_keeps_its_arguments():
    from complt_ros.ros.bringup.node_specs import Bringup

    assert not surface.lacking(expected("launch"), surface.launch_arguments(Bringup))


@pytest.mark.ros
def test_messages_keep_their_fields_and_constants():
    assert not surface.lacking(expected("messages"), surface.messages())


@pytest.mark.ros
def test_the_client_keeps_its_members():
    assert not surface.lacking(expected("client"), surface.describe_name("MissionClient"))


@pytest.mark.ros
def test_the_nodes_keep_their_parameters_and_topics(tmp_path):
    """CHANGELOG.md has the two exceptions."""
    before = expected("interface")
    del before["parameters"]["needs_watchdog"]
    before["parameters"]["pose_error"] = {"0.15": True}
    assert not surface.lacking(before, interface(tmp_path))


def test_the_comparison_notices_what_is_removed_or_changed():
    old = {"a": {"b": 1, "c": ["x", "y"]}}
    assert not surface.lacking(old, {"a": {"b": 1, "c": ["x", "y", "z"], "d": 2}})
    assert len(surface.lacking(old, {"a": {"c": ["y", "x"]}})) == 2
