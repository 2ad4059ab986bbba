"""The detector node's survey, and its heartbeat."""

from dataclasses import replace

import numpy as np

from complt_msgs import msg
from complt_ros.errors import InputError, MissionError
from complt_ros.objects.model import Survey
from complt_ros.ros.common import qos
from complt_ros.ros.common.base_node import CompltNode
from complt_ros.ros.conversions.objects import survey_from_ros
from complt_ros.ros.inputs.heartbeat import Heartbeat

LOADING = "the detectors are still loading their models"
SILENCE = 0.8
"""Seconds. A detector's own thread may hold Python's lock for a while."""


class SurveyInput:
    def __init__(self, node: CompltNode) -> None:
        self._node = node
        self.heartbeat = Heartbeat(node, "detector")
        self.survey = Survey()
        node.create_subscription(msg.Survey, "survey", self._take, qos.LATCHED)

    def fault(self) -> MissionError | None:
        """Why a mission that names an object cannot go on."""
        return self.heartbeat.fault(SILENCE)

    def _take(self, message: msg.Survey) -> None:
        try:
            survey = survey_from_ros(message)
            before = self.survey.obstacles
        except InputError as error:
            self._node.log_throttled("survey", error)
            return
        is_same = np.array_equal(survey.obstacles, before)
        self.survey = replace(survey, obstacles=before) if is_same else survey
