import io
import time
from dataclasses import replace

import PIL.Image
import pytest
from rclpy.serialization import deserialize_message, serialize_message
from std_msgs.msg import Header

from complt_ros import load_world
from complt_ros.errors import InputError
from complt_ros.ros.conversions.geometry import stamp_from_ros
from complt_ros.ros.conversions.world import regions_from_ros, regions_to_ros
from complt_ros.ros.conversions.world_file import (
    is_from_file,
    world_file_from_ros,
    world_file_to_ros,
)
from complt_ros.world.geometry import Pose
from complt_ros.world.model import Marker, SpeedMask
from support.geometry import bar, drawn_mask

MASK = drawn_mask((3, 3), [bar(1, 1, 1, 1)], resolution=0.03, origin=Pose(0.31, 0.7, 0.4))
OFFICE = load_world("office")
SITE = replace(
    OFFICE,
    areas=(replace(OFFICE.areas[0], speed=0.2, neutral=True), *OFFICE.areas[1:]),
    keepouts=(MASK,),
    speed_masks=(SpeedMask(MASK, 0.1, 0.01, percent=False),),
)


def sent(world):
    message = world_file_to_ros(world, Header())
    return deserialize_message(serialize_message(message), type(message))


def test_the_round_trip_keeps_the_revision_and_the_markers():
    picture = io.BytesIO()
    PIL.Image.new("RGBA", (3, 2), "red").save(picture, "PNG")
    markers = {**SITE.markers, frozenset("ab"): Marker(picture=picture.getvalue())}
    received = world_file_from_ros(sent(replace(SITE, markers=markers))).on(SITE.occupancy)
    assert received.revision == SITE.revision != OFFICE.revision and received.markers == markers


@pytest.mark.parametrize("broken", [Marker(shape="blob"), Marker(picture=b"no PNG")])
def test_a_broken_marker_is_refused(broken):
    with pytest.raises(InputError, match="marker of `a`"):
        world_file_from_ros(sent(replace(SITE, markers={frozenset("a"): broken})))


def test_an_edited_copy_of_the_files_regions_is_the_users():
    message = sent(SITE).regions
    assert is_from_file(message, time.time_ns()) and is_from_file(message, None)
    assert not is_from_file(message, time.time_ns() + 10**10)  # A user sends it again.
    assert not is_from_file(regions_to_ros(SITE, Header()), None)
    message.regions[0].polygon[0].x += 0.01
    assert not is_from_file(message, None)


def test_the_stamp_of_the_files_regions_is_the_time():
    before = time.time()
    stamp = stamp_from_ros(sent(SITE).regions.header.stamp)
    assert before - 1e-6 <= stamp <= time.time() + 1e-6


def test_a_users_regions_keep_the_files_masks_and_rules():
    file = world_file_from_ros(sent(SITE))
    message = regions_to_ros(SITE, Header())
    assert file.replaced_by(regions_from_ros(message)).on(SITE.occupancy).revision == SITE.revision
    message.regions[0].polygon[0].x -= 0.01
    moved, other, *_ = file.replaced_by(regions_from_ros(message)).areas
    assert (moved.speed, moved.neutral, other.neutral) == (0.2, True, False)
