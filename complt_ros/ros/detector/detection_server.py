"""Runs the detectors in a thread, and publishes the survey that their detections give."""

import math
import sys
import time
from collections.abc import Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace

from sensor_msgs.msg import Image
from std_msgs.msg import Header

from complt_msgs import msg
from complt_ros.control.watchdog import Watchdog
from complt_ros.detectors.selection import Detectors, DetectorSettings
from complt_ros.errors import CompltError, ErrorCode, InputError, MissionError
from complt_ros.objects.depth_view import DepthView
from complt_ros.objects.detection import Detection
from complt_ros.objects.surveyor import Surveyor, SurveySettings, has_moved
from complt_ros.ros.bringup.node_specs import BAD_INPUT
from complt_ros.ros.common import qos
from complt_ros.ros.common.base_node import CompltNode
from complt_ros.ros.common.robot_kind import pose_error_of
from complt_ros.ros.conversions.geometry import stamp_to_ros
from complt_ros.ros.conversions.images import frame_to_ros, image_to_ros
from complt_ros.ros.conversions.objects import survey_to_ros
from complt_ros.ros.inputs.frames import Frames
from complt_ros.ros.inputs.heartbeat import Heartbeat, status_to_ros
from complt_ros.ros.inputs.rgbd import RgbdInput
from complt_ros.ros.inputs.survey import LOADING
from complt_ros.ros.inputs.world import WorldInput
from complt_ros.settings import setting
from complt_ros.viz.detections_image import draw_detections
from complt_ros.world.model import World
from complt_ros.world.object_kind import ObjectKind

_IDLE_PERIOD = 2.0  # seconds between two detections while the robot stands with no mission
_NO_IMAGE_AFTER = 1.5  # seconds


@dataclass(frozen=True)
class DetectionSettings:
    detector_rate: float = setting(10.0, "The most frames a second", (0.1, 60.0))
    detector_timeout: float = setting(
        6.0, "Seconds by which the detectors may lag before the robot stops", (0.2, 600.0)
    )


class DetectionServer:
    """Call `tick` often, and `publish_status` on every heartbeat."""

    def __init__(self, node: CompltNode, kinds: Mapping[str, ObjectKind]) -> None:
        self._node = node
        self._kinds = kinds
        frames = Frames(node)
        self._models = node.settings(DetectorSettings)
        self._settings = node.settings(DetectionSettings)
        self._frame = frames.map
        self._surveying = (node.settings(SurveySettings), pose_error_of(node))
        self._worlds = WorldInput(node, frames.map)
        self._camera = RgbdInput(node, frames)
        self._planner = Heartbeat(node, "planner")
        self._mission_id = ""
        self._surveys = node.create_publisher(msg.Survey, "survey", qos.LATCHED)
        self._status = node.create_publisher(msg.Status, "detector/status", qos.NEWEST)
        self._pictures = node.create_publisher(Image, "detector/image", qos.NEWEST)
        self._frames = node.create_publisher(msg.Frame, "detector/frames", qos.RELIABLE)
        self._thread = ThreadPoolExecutor(1)
        self._loading: Future[Detectors] | None = None
        self._detectors: Detectors | None = None
        self._surveyor: Surveyor | None = None
        self._job: tuple[DepthView, Future[list[Detection]]] | None = None
        self._last: DepthView | None = None
        self._done = Watchdog(ErrorCode.NO_DETECTOR, "result from the detectors")
        self._failure: CompltError | None = None
        self._took_at = self._began = -math.inf
        self._seconds = 0.0

    def tick(self) -> None:
        self._camera.poll()
        if (world := self._worlds.store.world) is None:
            return
        world = replace(world, objects=self._kinds)  # The topic's have no texts and no photos.
        surveyor = self._surveyor = self._surveyor or Surveyor(world, *self._surveying)
        surveyor.world = world
        before = surveyor.survey
        self._finish_loading(world)
        if self._mission_id not in ("", self._planner.last.mission_id):
            surveyor.forget_coverage()
        self._mission_id = self._planner.last.mission_id
        self._collect(surveyor)
        is_due = time.monotonic() >= self._took_at + 1 / self._settings.detector_rate
        if is_due and (frame := self._camera.take(world)):
            self._took_at = time.monotonic()
            view = surveyor.view_of(frame)
            surveyor.add_depth(view)
            self._start(view)
            if self._frames.get_subscription_count():
                self._frames.publish(frame_to_ros(frame))
        if surveyor.survey is not before:
            self._surveys.publish(survey_to_ros(surveyor.survey, self._frame))

    def _finish_loading(self, world: World) -> None:
        kinds = list(self._kinds.values())
        self._loading = self._loading or self._thread.submit(Detectors, kinds, world, self._models)
        if self._detectors is None and self._loading.done():
            try:
                self._detectors = self._loading.result()
            except InputError as error:
                print(f"complt: error: {error}", file=sys.stderr)
                raise SystemExit(BAD_INPUT) from None
            self._node.get_logger().info("the detectors are ready")

    def _start(self, view: DepthView) -> None:
        stands = self._last is not None and not has_moved(self._last.frame.pose, view.frame.pose)
        rests = stands and not self._mission_id and time.monotonic() < self._began + self._rest
        if self._detectors and self._job is None and not rests:
            self._began = time.monotonic()
            self._last = view
            self._job = (view, self._thread.submit(self._detectors.detect, view.frame))

    @property
    def _rest(self) -> float:
        return min(_IDLE_PERIOD, self._settings.detector_timeout / 3)

    def _collect(self, surveyor: Surveyor) -> None:
        if self._job is None or not self._job[1].done():
            return
        (view, result) = self._job
        self._job = None
        try:
            detections = result.result()
        except CompltError as error:
            self._failure = MissionError(ErrorCode.NO_DETECTOR, error.message)
            self._node.log_throttled("camera/image_raw", error)
            return
        if not self._mission_id:  # What was seen before a mission does not count for it.
            surveyor.forget_coverage()
        surveyor.add_detections(view, detections)
        self._failure = None
        self._seconds = time.monotonic() - self._began
        self._done.feed(self._began)
        if self._pictures.get_subscription_count():
            header = Header(stamp=stamp_to_ros(view.frame.stamp))
            self._pictures.publish(
                image_to_ros(draw_detections(view.frame.image, detections), header)
            )

    def fault(self) -> CompltError | None:
        if self._detectors is None:
            return MissionError(ErrorCode.NO_DETECTOR, LOADING)
        limit = _NO_IMAGE_AFTER + 1 / self._settings.detector_rate
        fault = self._camera.watchdog.fault(limit)
        return fault or self._failure or self._done.fault(self._settings.detector_timeout)

    def publish_status(self) -> None:
        self._status.publish(status_to_ros("", self.fault(), has_depth=self._has_depth))

    @property
    def _has_depth(self) -> bool:
        return bool(self._last and self._last.has_depth)

    def diagnose(self) -> tuple[CompltError | None, dict[str, object]]:
        objects = self._surveyor.survey.objects if self._surveyor else ()
        return self.fault(), {
            "objects": ", ".join(seen.label for seen in objects if seen.confirmed),
            "depth": self._has_depth,
            "detection ms": round(1e3 * self._seconds),
        }
