import json

import pytest

from complt_ros import InputError, load_world
from complt_ros.ros.common.site_types import check_types, request_of
from complt_ros.ros.conversions.site import site_from_json, site_to_json
from complt_ros.world.site import Action, Signal, Site
from support.jobs import WARD


def follow(**goal):
    return Action(
        "go", "action", "go", type="complt_msgs/action/FollowPolicies", goal=json.dumps(goal)
    )


def test_a_site_is_the_same_after_a_round_trip(tmp_path):
    (tmp_path / "ward.yaml").write_text(WARD)
    site = load_world(tmp_path / "ward.yaml").site
    assert repr(site_from_json(site_to_json(site))) == repr(site)


def test_a_goal_takes_each_text_as_its_field_asks():
    goal = request_of(
        follow(revision="007", laps="7", obstacles=[{"x": "2"}], prefix=[{"pinned": "True"}])
    )
    assert (goal.revision, goal.laps, goal.obstacles[0].x, goal.prefix[0].pinned) == (
        "007",
        7,
        2.0,
        True,
    )


@pytest.mark.parametrize(
    ("part", "words"),
    [
        (Signal("s", "t", "std_msgs/msg/Boolean"), "unknown type"),
        (Signal("s", "t", field="value"), "no field 'value'; its fields are data"),
        (Signal("s", "t", "std_msgs/msg/String"), "not a number or a boolean"),
        (Signal("s", "t", "std_msgs/msg/Float32"), "give a threshold"),
        (follow(lap="1"), "no field 'lap'"),
        (follow(laps="-1"), "laps: '-1' is not a uint32"),
        (follow(start={"x": "far"}), "start: x: 'far' is not a double"),
    ],
)
def test_an_unknown_type_or_field_is_refused(part, words):
    with pytest.raises(InputError, match=words):
        check_types(Site((part,)) if isinstance(part, Signal) else Site(actions=(part,)), "file")
