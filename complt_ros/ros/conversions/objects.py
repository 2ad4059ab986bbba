"""The detector node's survey, and the objects of a plan."""

import array

import numpy as np
from std_msgs.msg import Header

from complt_msgs import msg
from complt_ros.objects.model import ObjectMargins, SeenObject, Survey, Viewpoint
from complt_ros.ros.conversions.geometry import (
    point_from_ros,
    point_to_ros,
    points_from_ros,
    points_to_ros,
    pose_from_ros,
    pose_to_ros,
    stamp_from_ros,
    stamp_to_ros,
)
from complt_ros.ros.conversions.world import occupancy_from_ros, occupancy_to_ros
from complt_ros.world.model import Occupancy


def _objects_to_ros(objects: tuple[SeenObject, ...]) -> list[msg.SeenObject]:
    return [
        msg.SeenObject(
            label=o.label,
            footprint=points_to_ros(o.footprint),
            confirmed=o.confirmed,
            since=o.since,
        )
        for o in objects
    ]


def _objects_from_ros(messages: list[msg.SeenObject]) -> tuple[SeenObject, ...]:
    return tuple(
        SeenObject(m.label, points_from_ros(m.footprint), m.confirmed, m.since) for m in messages
    )


def survey_to_ros(survey: Survey, frame: str) -> msg.Survey:
    header = Header(stamp=stamp_to_ros(survey.stamp), frame_id=frame)
    return msg.Survey(
        header=header,
        objects=_objects_to_ros(survey.objects),
        coverage=occupancy_to_ros(Occupancy(survey.grid, survey.coverage), header),
        obstacles=array.array("d", survey.obstacles.tobytes()),
        view=pose_to_ros(survey.view),
        camera_yaw=float(survey.camera_yaw),
    )


def survey_from_ros(message: msg.Survey) -> Survey:
    coverage = Occupancy(Survey.grid, np.zeros((0, 0), np.int8))
    if len(message.coverage.data):
        coverage = occupancy_from_ros(message.coverage, "survey")
    return Survey(
        _objects_from_ros(message.objects),
        coverage.grid,
        coverage.values,
        np.array(message.obstacles).reshape(-1, 2),
        pose_from_ros(message.view),
        stamp_from_ros(message.header.stamp),
        message.camera_yaw,
    )


def object_margins_to_ros(margins: ObjectMargins) -> msg.ObjectMargins:
    message = msg.ObjectMargins(
        wanted=sorted(margins.wanted),
        avoided=sorted(margins.avoided),
        objects=_objects_to_ros(margins.objects),
        robot=point_to_ros(margins.robot),
        margin=margins.margin,
    )
    if viewpoint := margins.viewpoint:
        message.viewpoint = points_to_ros([viewpoint.point])
        message.target = points_to_ros([viewpoint.target] if viewpoint.target else [])
        message.sight = viewpoint.sight
        message.gain = viewpoint.gain
    return message


def object_margins_from_ros(message: msg.ObjectMargins) -> ObjectMargins:
    points = points_from_ros(message.viewpoint)
    targets = points_from_ros(message.target)
    return ObjectMargins(
        frozenset(message.wanted),
        frozenset(message.avoided),
        _objects_from_ros(message.objects),
        point_from_ros(message.robot),
        message.margin,
        Viewpoint(points[0], message.sight, message.gain, *targets) if points else None,
    )
