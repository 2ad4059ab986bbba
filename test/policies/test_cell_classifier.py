"""The shipped weights."""

from dataclasses import replace

import numpy as np
import pytest
import torch

from complt_ros.errors import InputError
from complt_ros.policies.cell_classifier import CellClassifier
from complt_ros.policies.exact_values import semantic_grid_of
from complt_ros.policies.loading import load_tile_primitives
from complt_ros.policies.primitives import PinnablePrimitives
from complt_ros.sim.random_boards import RandomBoards
from complt_ros.training.evaluation import evaluate
from complt_ros.world.grid.region_grid import RegionGrid
from complt_ros.world.model import grid_world
from support.views import ITEMS, region_grid_of, view_of

BOARD = region_grid_of("bB#.", ".pP.", "#.wW")


@pytest.fixture
def primitives():
    return load_tile_primitives()


def labels_of(percept):
    return [[percept.label_sets[i] for i in row] for row in percept.label]


def test_the_copy_for_inference_gives_the_same_logits():
    torch.manual_seed(0)
    classifier = CellClassifier(3)
    images = np.random.default_rng(0).integers(0, 256, (2, 36, 48, 3), np.uint8)
    classifier(images)  # gives the batch norms statistics
    torch.testing.assert_close(classifier.for_inference()(images), classifier.eval()(images))


def test_exactly_mv_on_unseen_boards(primitives):
    score = evaluate(primitives, RandomBoards(), 2000)
    assert score.exactly_mv >= 1998
    assert score.with_crossings >= 100


def test_mostly_mv_in_varied_looks(primitives):
    assert evaluate(primitives, RandomBoards(), 200, varied=True).exactly_mv >= 190


def test_reads_the_image_and_not_the_map(primitives):
    primitives.observe(view_of(region_grid_of("....", "....", "...."), shown=BOARD))
    truth = semantic_grid_of(BOARD)
    assert isinstance(primitives, PinnablePrimitives)
    assert labels_of(primitives.percept) == labels_of(truth)
    assert np.array_equal(primitives.percept.blocked, truth.blocked)
    assert np.array_equal(primitives.percept.penalised, truth.penalised)


@pytest.mark.parametrize("seen", [[False, True, True, False], [False] * 4])
def test_unseen_cells_come_from_the_map_whatever_its_labels(primitives, seen):
    mapped = RegionGrid(grid_world(["d..#"], {"d": ["dock"]}))
    primitives.observe(view_of(mapped, shown=region_grid_of("#Bp."), seen=seen))
    middle = [ITEMS["B"], ITEMS["p"]] if any(seen) else [frozenset()] * 2
    assert labels_of(primitives.percept) == [[frozenset(["dock"]), *middle, frozenset()]]
    assert primitives.percept.blocked.tolist() == [[False, False, False, True]]
    assert "dock" in primitives.values((0, 1)).primitives


def test_keeps_its_percept_until_the_scene_changes(primitives):
    view = view_of(BOARD)
    primitives.observe(view)
    first = primitives.percept
    primitives.observe(replace(view, image=(view.image * 0.8).astype(np.uint8)))
    assert primitives.percept is first
    primitives.observe(view_of(BOARD, shown=region_grid_of("bB#.", ".pP#", "#.wW")))
    assert primitives.percept is not first and primitives.percept.blocked[1, 3]


@pytest.mark.parametrize("side", [8, 12])
@pytest.mark.parametrize(
    "colour", [(170, 125, 80), (128, 128, 128), (200, 30, 30), (30, 90, 220), (240,) * 3, (20,) * 3]
)
def test_a_plain_box_is_blocked(primitives, colour, side):
    view = view_of(region_grid_of("...", "...", "..."))
    box = slice(18 - side // 2, 18 + side // 2)
    view.image[box, box] = colour
    primitives.observe(view)
    assert np.argwhere(primitives.percept.blocked).tolist() == [[1, 1]]


@pytest.mark.parametrize("grey", [0, 8, 128])
def test_a_covered_lens_leaves_no_move(primitives, grey):
    view = view_of(
        region_grid_of(*["....."] * 5), seen=np.arange(25).reshape(5, 5) != 12, cell=(2, 2)
    )
    primitives.observe(replace(view, image=np.full_like(view.image, grey)))
    assert primitives.percept.blocked[[1, 2, 2, 3], [2, 1, 3, 2]].all()
    assert not primitives.percept.label.any()


def test_refuses_an_image_of_another_board(primitives):
    view = view_of(BOARD)
    with pytest.raises(InputError, match=r"\(24, 48, 3\).*\(36, 48, 3\)"):
        primitives.observe(replace(view, image=view.image[:24]))
