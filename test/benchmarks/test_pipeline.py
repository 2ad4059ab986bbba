import pytest

from benchmarks.baselines.pipeline import AS_IN_THE_PAPER, Pipeline
from benchmarks.boxman import MISSIONS, Judge, random_map
from complt_ros.planning.plan import PlanOptions
from complt_ros.planning.planner import Planner
from complt_ros.policies.loading import load_tile_primitives, primitives_of
from complt_ros.training.classifier_training import train
from complt_ros.world.grid.region_grid import RegionGrid
from complt_ros.world.io.world_file import load_world

BOARD = RegionGrid(load_world("boxman1"))


@pytest.fixture(scope="module")
def boolean_composition():
    primitives = primitives_of(train(updates=120, penalty=False))
    return Pipeline(Planner(BOARD, AS_IN_THE_PAPER), primitives)


def test_boolean_composition_learns_its_goal_but_crosses_an_item(boolean_composition):
    judge = Judge(BOARD, MISSIONS[0])
    closed, replans = boolean_composition.run(judge.formula)
    verdict = judge(closed)
    assert (verdict.satisfied, verdict.unrequested, verdict.detour, replans) == (True, 1, 1, 1)
    assert boolean_composition.run_open_loop(judge.formula) == closed


def test_boolean_composition_breaks_a_safety_constraint(boolean_composition):
    judge = Judge(BOARD, MISSIONS[2])
    trajectory = boolean_composition.run_open_loop(judge.formula)
    assert BOARD.region_at(trajectory.cells[-1]).labels == {"blue", "circle"}
    assert not judge(trajectory).satisfied


@pytest.mark.parametrize("mission", MISSIONS, ids=lambda mission: mission.text)
def test_mv_policies_need_no_replanning(mission):
    judge = Judge(BOARD, mission)
    pipeline = Pipeline(Planner(BOARD, AS_IN_THE_PAPER), load_tile_primitives())
    closed, replans = pipeline.run(judge.formula)
    assert replans == 0
    for verdict in map(judge, (closed, pipeline.run_open_loop(judge.formula))):
        assert verdict.satisfied and verdict.unrequested == 0


@pytest.mark.parametrize("seed", range(5))
def test_the_defaults_do_every_feasible_mission_with_no_avoidable_symbol(seed):
    region_grid = RegionGrid(random_map(seed))
    pipeline = Pipeline(Planner(region_grid, PlanOptions()), load_tile_primitives(), shield=True)
    judges = [judge for mission in MISSIONS if (judge := Judge(region_grid, mission)).feasible]
    verdicts = [judge(pipeline.run(judge.formula)[0]) for judge in judges]
    assert verdicts and all(v.satisfied and not v.avoidable for v in verdicts)
