"""Chooses the policies for a map: a network that reads the camera, or exact values."""

from typing import Literal

from complt_ros.errors import ErrorCode, InputError
from complt_ros.logic.labels import describe, in_order
from complt_ros.policies.loading import load_tile_primitives, mismatch, name_of, trained_label_sets
from complt_ros.policies.primitives import PinnablePrimitives, Primitives
from complt_ros.policies.weights_file import FilePath
from complt_ros.world.grid.region_grid import RegionGrid
from complt_ros.world.model import World

Observation = Literal["auto", "camera", "map"]
OBSERVATIONS = ("auto", "camera", "map")


def why_no_tiles(world: World) -> str:
    """Why the camera's policies cannot work in this world, or empty if they can."""
    if world.cell_size >= world.robot_radius:
        return ""
    return (
        f"the camera's policies read marker tiles of one cell each, and cells of "
        f"{world.cell_size:g} m are too small for that; polygons need no training with the "
        "observation map, and `objects` finds things with a camera"
    )


class PolicySelector:
    """The user's choice of policies. The network is loaded when a region grid first needs it."""

    def __init__(
        self,
        observation: str,
        weights: FilePath | None = None,
        policies: Primitives | str | None = None,
    ) -> None:
        if observation not in OBSERVATIONS:
            message = f"the observation {observation!r} is not one of {', '.join(OBSERVATIONS)}"
            raise InputError(ErrorCode.BAD_OPTION, message)
        self._observation = observation
        self._weights = weights
        self._policies = "" if policies is None else name_of(policies)
        self._loaded = load_tile_primitives(weights, policies) if self._policies else None
        self._trained = (
            trained_label_sets(weights) if self._loaded is None else self._loaded.label_sets
        )

    def select(self, region_grid: RegionGrid, check_markers: bool = True) -> Primitives | None:
        """The primitives that read the camera, or None if the policies are to read the map.

        `auto` takes the camera if the cells are as large as the robot and the weights were
        trained on the world's markers. If the user named weights or policies that do not match
        the world, this raises InputError.
        """
        if self._observation == "map":
            return None
        world = region_grid.world
        named = self._policies or self._weights
        problem = None
        if region_grid.divides_tiles and (named or self._observation == "camera"):
            problem = "the camera's policies need whole tiles, and so cannot allow for a pose_error"
            raise InputError(ErrorCode.BAD_OPTION, f"{problem}: set it to 0, or observation to map")
        insists = self._weights or self._observation == "camera"
        if insists and not self._policies and (cause := why_no_tiles(world)):
            raise InputError(ErrorCode.BAD_OPTION, f"{world.name}: {cause}")
        if check_markers and not self._policies:
            problem = mismatch(self._weights, region_grid.label_sets, world.markers)
        if not problem and (unknown := set(region_grid.label_sets).difference(self._trained)):
            problem = (
                f"{named or 'the shipped weights'}: not trained for "
                f"`{describe(in_order(unknown)[0])}`; run `complt train` on this world"
            )
        if problem and (named or self._observation == "camera"):
            raise InputError(ErrorCode.BAD_WEIGHTS, problem)
        tiled = region_grid.grid.resolution >= 2 * world.robot_radius
        if problem or not (tiled or named or self._observation == "camera"):
            return None
        if self._loaded is None:
            self._loaded = load_tile_primitives(self._weights)
        if region_grid.neutral and not isinstance(self._loaded, PinnablePrimitives):
            problem = "these policies avoid every labelled region, so no region can be neutral"
            raise InputError(ErrorCode.BAD_WEIGHTS, f"{named}: {problem}")
        return self._loaded
