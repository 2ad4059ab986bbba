import pytest

from benchmarks.baselines.skill_machines import SkillMachine
from benchmarks.boxman import MISSIONS, Judge, random_map
from complt_ros.logic.parser import parse
from complt_ros.perception.policy_input import PolicyInput
from complt_ros.world.grid.region_grid import RegionGrid
from complt_ros.world.model import grid_world
from support.boards import BOXMAN


def machine_on(rows, text):
    return SkillMachine(PolicyInput(RegionGrid(grid_world(rows, BOXMAN)), None), text)


def test_a_skill_is_the_best_edge_without_the_constraints_of_the_failing_ones():
    skills = {str(skill) for skill in machine_on(["@Bb"], "F blue & G !square").skills}
    assert "(p_blue & !p_square) & !c_square" in skills


def test_a_constraint_sends_it_the_long_way():
    rows = ["@Wb", "..."]
    assert machine_on(rows, "F blue").run().cells == ((0, 0), (0, 1), (0, 2))
    around = machine_on(rows, "F blue & G !square").run().cells
    assert around == ((0, 0), (1, 0), (1, 1), (1, 2), (0, 2))


def test_with_no_transition_system_it_can_take_a_goal_that_leads_nowhere():
    text = "!blue U (blue & (blue U purple))"
    formula = parse(text, frozenset(["blue", "purple"]))
    for rows, satisfied in ((["b..@bp"], True), (["b@..bp"], False)):
        assert (
            machine_on(rows, text).run().satisfies(formula, RegionGrid(grid_world(rows, BOXMAN)))
            == satisfied
        )


@pytest.mark.parametrize("seed", range(3))
def test_it_does_the_papers_missions_by_shortest_paths(seed):
    region_grid = RegionGrid(random_map(seed))
    judges = [judge for mission in MISSIONS if (judge := Judge(region_grid, mission)).feasible]
    verdicts = [
        judge(SkillMachine(PolicyInput(region_grid, None), judge.mission.text).run())
        for judge in judges
    ]
    assert verdicts and all(v.satisfied and v.detour in (1, None) for v in verdicts)
