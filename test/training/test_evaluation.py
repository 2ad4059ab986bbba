"""The judge must be able to fail: here it meets policies that are known to be wrong."""

from dataclasses import replace

import numpy as np
import pytest

from complt_ros.errors import InputError
from complt_ros.policies.exact_values import MapPrimitives, semantic_grid_of
from complt_ros.training.evaluation import evaluate
from complt_ros.world.tiles.cell_contents import layout_of
from support.views import region_grid_of

LAYOUT = layout_of(region_grid_of(".w.b.", ".....", "##p##", ".B..W"))
TRUTH = semantic_grid_of(LAYOUT)


def test_the_true_map_is_always_mv():
    score = evaluate(MapPrimitives(TRUTH), LAYOUT, 200)
    assert score.successes == score.exactly_mv == score.episodes == 200
    assert 0 < score.with_crossings < 200


def test_policies_without_the_penalty_succeed_but_are_not_mv():
    score = evaluate(MapPrimitives(replace(TRUTH, penalised=TRUTH.label < 0)), LAYOUT, 200)
    assert score.successes == 200 > score.exactly_mv


def test_policies_that_miss_the_walls_fail():
    assert (
        evaluate(MapPrimitives(replace(TRUTH, blocked=TRUTH.label < 0)), LAYOUT, 200).successes
        < 190
    )


def test_the_primitives_are_told_only_the_robots_cell():
    views = []

    class Watching(MapPrimitives):
        def observe(self, view):
            views.append(view)

    evaluate(Watching(TRUTH), LAYOUT, 10)
    assert views
    for view in views:
        assert np.argwhere(~view.seen).tolist() == [list(view.cell)]
        assert not view.known.blocked.any() and not view.known.label[view.seen].any()


def test_refuses_a_board_with_no_goal():
    with pytest.raises(InputError, match="no labelled region"):
        evaluate(MapPrimitives(TRUTH), layout_of(region_grid_of("...")), 1)
