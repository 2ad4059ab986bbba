"""The `WorldFile` message, and how the file's regions are told from a user's."""

import array
import os
import time
import zlib
from copy import deepcopy
from dataclasses import replace
from urllib.parse import quote

from std_msgs.msg import Header

from complt_msgs import msg
from complt_ros.errors import ErrorCode, InputError
from complt_ros.logic.labels import describe
from complt_ros.ros.conversions.geometry import stamp_from_ros, stamp_to_ros
from complt_ros.ros.conversions.site import site_from_json, site_to_json
from complt_ros.ros.conversions.world import (
    occupancy_from_ros,
    occupancy_to_ros,
    regions_from_ros,
    regions_to_ros,
    tidy_labels,
)
from complt_ros.world.checks import validation
from complt_ros.world.error_messages import bad_world
from complt_ros.world.model import Marker, SpeedMask, World
from complt_ros.world.object_kind import ObjectKind
from complt_ros.world.store import Regions
from complt_ros.world.tiles.floor_markers import render_marker

_PUBLISHED_WITHIN = 3.0  # seconds


def world_file_to_ros(world: Regions | World, header: Header, path: str = "") -> msg.WorldFile:
    """The `regions` field is marked, so that `is_from_file` is true for it."""
    regions = regions_to_ros(world, deepcopy(header))
    regions.header.stamp = stamp_to_ros(time.time())
    regions.file_checksum = _checksum(regions)
    return msg.WorldFile(
        regions=regions,
        speeds=array.array("d", [area.speed for area in world.areas]),
        neutral=[area.neutral for area in world.areas],
        markers=[
            msg.MarkerStyle(
                labels=sorted(labels),
                colour=marker.colour,
                shape=marker.shape,
                picture=array.array("B", marker.picture or b""),
            )
            for labels, marker in world.markers.items()
        ],
        keepouts=[occupancy_to_ros(mask, header) for mask in world.keepouts],
        speed_masks=[
            msg.SpeedMask(
                mask=occupancy_to_ros(speeds.mask, header),
                base=float(speeds.base),
                multiplier=float(speeds.multiplier),
                percent=speeds.percent,
            )
            for speeds in world.speed_masks
        ],
        object_labels=list(world.objects),
        object_near=array.array("d", [kind.near for kind in world.objects.values()]),
        object_markers=[kind.marker for kind in world.objects.values()],
        site=site_to_json(world.site),
        path=quote(os.fsencode(path)),
    )


def world_file_from_ros(message: msg.WorldFile) -> Regions:
    regions = regions_from_ros(message.regions)
    if not len(regions.areas) == len(message.speeds) == len(message.neutral):
        raise bad_world("world_file", "`speeds` and `neutral` need one entry for each region")
    for i, speed in enumerate(message.speeds):
        validation.check_speed(speed, f"world_file: speeds[{i}]")
    rules = zip(regions.areas, message.speeds, message.neutral, strict=True)
    kinds = zip(message.object_labels, message.object_near, message.object_markers, strict=False)
    return replace(
        regions,
        site=site_from_json(message.site),
        objects={label: ObjectKind(label, near, marker=marker) for label, near, marker in kinds},
        areas=tuple(replace(area, speed=speed, neutral=neutral) for area, speed, neutral in rules),
        markers={tidy_labels(style.labels): _marker_from_ros(style) for style in message.markers},
        keepouts=tuple(occupancy_from_ros(mask, "keepout") for mask in message.keepouts),
        speed_masks=tuple(
            SpeedMask(occupancy_from_ros(m.mask, "speed_mask"), m.base, m.multiplier, m.percent)
            for m in message.speed_masks
        ),
    )


def is_from_file(message: msg.Regions, published: int | None) -> bool:
    """Whether the `world` node published these regions. `published` is in nanoseconds, if known.

    A user's edited copy of that message has a wrong checksum. A user who publishes it again
    unchanged, to undo a change, does so long after its stamp.
    """
    stamp = stamp_from_ros(message.header.stamp)
    is_original = published is None or published / 1e9 - stamp < _PUBLISHED_WITHIN
    return bool(is_original and message.file_checksum == _checksum(message))


def _checksum(message: msg.Regions) -> int:
    numbers = [message.robot_radius, message.cell_size]
    for region in message.regions:
        numbers += [region.dwell, *region.stop, *(n for p in region.polygon for n in (p.x, p.y))]
    labels = [list(holder.labels) for holder in (*message.regions, *message.declared)]
    checksum = zlib.crc32(ascii(labels).encode() + array.array("d", numbers).tobytes())
    return checksum or 1  # 0 is the value of an unset field.


def _marker_from_ros(style: msg.MarkerStyle) -> Marker:
    red, green, blue = map(int, style.colour)
    marker = Marker((red, green, blue), style.shape, bytes(style.picture) or None)
    try:
        render_marker(marker, 1)
    except (OSError, ValueError) as error:
        problem = f"the marker of `{describe(tidy_labels(style.labels))}` cannot be drawn"
        raise InputError(ErrorCode.BAD_MESSAGE, problem) from error
    return marker
