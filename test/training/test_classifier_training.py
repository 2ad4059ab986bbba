import numpy as np
import pytest

from complt_ros.errors import InputError
from complt_ros.policies.loading import primitives_of
from complt_ros.sim.random_boards import RandomBoards
from complt_ros.training.classifier_training import train
from complt_ros.training.evaluation import evaluate
from complt_ros.world.model import Marker
from complt_ros.world.tiles.floor_markers import BOXMAN
from support.views import region_grid_of, view_of


def mv_rate(weights):
    return evaluate(primitives_of(weights), RandomBoards(), 100).exactly_mv / 100


def test_an_untrained_network_fails():
    assert mv_rate(train(updates=1)) < 0.3


@pytest.mark.parametrize(("learner", "updates"), [("prediction", 200), ("q", 300)])
def test_learns_from_scratch(learner, updates):
    assert mv_rate(train(learner=learner, updates=updates)) >= 0.95


def test_without_the_penalty_it_learns_the_labels_and_no_penalty():
    primitives = primitives_of(train(updates=100, penalty=False))
    primitives.observe(view_of(region_grid_of("b..", "..P")))
    assert np.argwhere(primitives.percept.label).tolist() == [[0, 0], [1, 2]]
    assert not primitives.percept.penalised.any()


def test_a_seed_has_one_result():
    first, again, other = (train(updates=3, seed=seed).tensors for seed in (1, 1, 2))
    assert all(np.array_equal(first[name], again[name]) for name in first)
    assert not np.array_equal(first["head.weight"], other["head.weight"])


def test_refuses_two_label_sets_with_one_marker():
    twins = dict.fromkeys(BOXMAN[:2], Marker((255, 0, 0), "star"))
    with pytest.raises(InputError, match="`blue & circle` and `blue & square` have the same"):
        train(markers=twins)
