import itertools

import numpy as np
import pytest

from complt_ros.planning.deadline import Deadline
from complt_ros.planning.tours.tour import TourProblem, shortest_tour

pytestmark = pytest.mark.usefixtures("patient")


def problem_of(points, goal_of, pairs=()):
    """The last point is the start. The tour may end anywhere."""
    costs = np.linalg.norm(points[:, None] - points, axis=2)
    costs[:, -1] = 0
    before = np.zeros((max(goal_of) + 1,) * 2, bool)
    for pair in pairs:
        before[pair] = True
    return TourProblem(costs, np.array(goal_of), before)


def length(problem, tour):
    return problem.costs[[-1, *tour], [*tour, -1]].sum()


@pytest.mark.parametrize("pairs", [[], [(3, 1)], [(0, 1), (2, 3), (4, 5), (3, 6), (2, 6)]])
@pytest.mark.parametrize("seed", range(3))
def test_against_all_orders_and_places(seed, pairs):
    goal_of = [0, 1, 2, 3, 4, 5, 6, 0]
    problem = problem_of(100 * np.random.default_rng(seed).random((9, 2)), goal_of, pairs)

    def is_valid(tour):
        goals = [goal_of[place] for place in tour]
        return sorted(goals) == [*range(7)] and all(
            goals.index(a) < goals.index(b) for a, b in pairs
        )

    tours = (tour for first in (0, 7) for tour in itertools.permutations([first, *range(1, 7)]))
    best = min(length(problem, tour) for tour in tours if is_valid(tour))
    found = shortest_tour(problem, Deadline())
    assert is_valid(found) and length(problem, found) == pytest.approx(best)


def test_a_hundred_points_of_a_lattice_are_joined_with_unit_steps():
    points = np.random.default_rng(0).permutation(np.argwhere(np.ones((10, 10))))
    problem = problem_of(10.0 * np.vstack([points, (-1, 0)]), range(100))
    assert length(problem, shortest_tour(problem, Deadline())) < 1005


def test_a_place_that_cannot_be_reached_gives_no_tour():
    problem = problem_of(np.arange(10.0).reshape(5, 2), range(4))
    problem.costs[:, 2] = np.inf
    assert shortest_tour(problem, Deadline()) is None
