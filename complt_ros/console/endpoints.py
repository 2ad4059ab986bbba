"""What the page can ask of the console. Each public method answers one address."""

import base64
import math
from dataclasses import asdict
from typing import Any

import numpy as np
import shapely
from starlette.responses import Response

from complt_ros import api
from complt_ros.console import pictures
from complt_ros.console.draft import Draft
from complt_ros.console.importing import read_regions
from complt_ros.console.robot import Robot
from complt_ros.console.rooms import propose_rooms
from complt_ros.console.world_editor import WorldEditor
from complt_ros.english.vocabulary import Vocabulary
from complt_ros.errors import ErrorCode, InputError, NoPlanError
from complt_ros.jobs.queue import MODES, Mode
from complt_ros.journal.history import History, PastJob, events_as_csv, in_words
from complt_ros.logic.formula import quote
from complt_ros.logic.labels import describe
from complt_ros.planning.plan import Plan
from complt_ros.viz.obstruction import obstruction_of
from complt_ros.viz.visits import visits_of
from complt_ros.world.model import World

_LISTED_JOBS = 200
_REACHABLE = (0, 143, 128, 45)


class Endpoints:
    def __init__(self, editor: WorldEditor, robot: Robot) -> None:
        self._editor = editor
        self._robot = robot

    def _world(self, is_saved: bool = False) -> World:
        world = self._editor.current()[0]
        self._robot.set_world(world, is_saved)
        return world

    def get_world(self) -> dict[str, Any]:
        world = self._world()
        (_, draft, digest) = self._editor.current()
        names = Vocabulary.of(world)
        known = world.occupancy.values >= 0
        corners = np.argwhere(known | ~known.any())
        low, high = corners.min(axis=0), corners.max(axis=0) + 1
        view = world.occupancy.grid.to_map([low, high, (low[0], high[1]), (high[0], low[1])])
        fixed = world.areas[: len(world.areas) - len(draft["regions"])]
        return {
            "name": world.name,
            "file": str(self._editor.target),
            "is_live": self._robot.is_live,
            "digest": digest,
            "draft": draft,
            "fixed": [{"labels": sorted(area.labels), "polygon": area.polygon} for area in fixed],
            "start": world.start,
            "robot_radius": world.robot_radius,
            "map": pictures.placement(world.occupancy.grid) | {"revision": world.wall_revision},
            "view": [view.min(axis=0).tolist(), view.max(axis=0).tolist()],
            "names": [
                {"name": name, "kind": kind, "english": names.spelt(name), "ltl": quote(name)}
                for name, kind in names.kinds.items()
            ],
        }

    def get_map(self, revision: str) -> Response:
        """The `revision` only keeps the browser from using an old picture."""
        return Response(pictures.map_png(self._editor.current()[0]), media_type="image/png")

    def post_check(self, draft: Draft, digest: str) -> list[dict[str, Any]]:
        return self._editor.check(draft, digest)

    def post_save(self, draft: Draft, digest: str) -> dict[str, Any]:
        self._editor.save(draft, digest)
        try:
            self._world(is_saved=True)
        except InputError as error:
            return self.get_world() | {
                "warning": f"Saved, but the nodes keep the old world: {error}"
            }
        return self.get_world()

    def post_rooms(self, polygons: list[list[list[float]]]) -> list[dict[str, Any]]:
        return propose_rooms(self._editor.current()[0], list(map(shapely.Polygon, polygons)))

    def post_import(self, name: str, data: str) -> list[dict[str, Any]]:
        return read_regions(name, base64.b64decode(data))

    def post_preview(self, text: str, english: bool, standby: bool) -> dict[str, Any]:
        world = self._world()
        formula = api.from_english(world, text) if english else text
        said = api.read_back(world, formula, standby=standby)
        reading = {"formula": formula, "read_back": said.text, "warnings": said.warnings}
        try:
            return reading | self._shown(self._robot.preview(formula))
        except NoPlanError as error:
            return reading | {"no_plan": error.message} | self._in_the_way(world, error.message)

    def _shown(self, plan: Plan) -> dict[str, Any]:
        visits = visits_of(plan)
        risks = ["they are not known"] if plan.risks is None else list(map(str, plan.risks))
        return {
            "formula": plan.formula,
            "route": plan.path,
            "visits": [{"name": describe(v.labels), "at": v.at, "then": v.then} for v in visits],
            "is_patrol": bool(plan.cycle),
            "metres": plan.length_m,
            "seconds": math.ceil(plan.estimated_s),
            "notes": list(filter(None, plan.message.split("; "))),
            "risks": risks,
        }

    def _in_the_way(self, world: World, message: str) -> dict[str, Any]:
        if (pose := self._robot.state()["pose"]) is None:
            return {}
        region_grid = self._editor.region_grid(world)
        found = obstruction_of(region_grid, pose.point, message)
        picture = base64.b64encode(pictures.mask_png(found.reachable, _REACHABLE)).decode()
        return {
            "forbidden": [area.polygon for area in found.forbidden],
            "goals": [area.polygon for area in found.goals],
            "points": found.points,
            "reachable": pictures.placement(region_grid.grid) | {"png": picture},
        }

    def post_send(self, formula: str, laps: int, mode: Mode, priority: int, standby: bool) -> int:
        if mode not in MODES or not (0 <= laps < 2**31 and abs(priority) < 2**31):
            raise InputError(
                ErrorCode.BAD_OPTION, "the laps, the mode or the priority is not valid"
            )
        return self._robot.submit(formula, int(laps), mode, int(priority), bool(standby))

    def get_live(self) -> dict[str, Any]:
        return self._robot.state()

    def get_camera(self) -> Response:
        if (image := self._robot.camera()) is None:
            return Response(status_code=204)
        return Response(pictures.encoded(image, "jpeg"), media_type="image/jpeg")

    def post_pause(self, paused: bool) -> None:
        self._robot.pause(bool(paused))

    def post_cancel(self, job: int) -> None:
        self._robot.cancel(int(job))

    def post_confirm(self, action: str, done: bool) -> None:
        self._robot.confirm(str(action), bool(done))

    def post_signal(self, name: str, value: bool) -> None:
        self._robot.set_signal(str(name), bool(value))

    def post_stop(self, engaged: bool) -> None:
        self._robot.stop(engaged is not False)

    def post_speed(self, factor: float) -> None:
        self._robot.set_speed(float(factor))

    def get_history(self) -> list[dict[str, Any]]:
        jobs = History(self._robot.journal).jobs() if self._robot.journal.exists() else []
        return [_with_outcome(job) for job in jobs[::-1][:_LISTED_JOBS]]

    def _past(self, job: str) -> tuple[PastJob, list[dict[str, Any]]]:
        history = History(self._robot.journal)
        return (past := history.job(int(job))), history.events(past)

    def get_replay(self, job: str) -> dict[str, Any]:
        past, events = self._past(job)
        return _with_outcome(past) | {"events": [e | {"text": in_words(e)} for e in events]}

    def get_csv(self, job: str) -> Response:
        past, events = self._past(job)
        saved_as = {"Content-Disposition": f"attachment; filename=job{past.id}.csv"}
        return Response(events_as_csv(events), media_type="text/csv", headers=saved_as)


def _with_outcome(job: PastJob) -> dict[str, Any]:
    return asdict(job) | {"outcome": job.outcome}
