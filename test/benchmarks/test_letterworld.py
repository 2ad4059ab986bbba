import statistics

import pytest

from benchmarks.letterworld import episodes, machine_of
from benchmarks.letterworld_public import DATA, read_maps
from benchmarks.torus import FINITE, LETTERS, PATROLS, SIDE, TILED, Torus
from complt_ros.world.grid.region_grid import RegionGrid
from support.shared import shared


def test_a_generated_map_has_each_letter_twice_and_an_empty_start():
    torus = Torus.random(0)
    assert "".join(sorted("".join(torus.rows))).lstrip(".") == "".join(sorted(2 * LETTERS))
    assert torus.rows[0][0] == "." and torus == Torus.random(0) != Torus.random(1)


def test_a_cell_behind_letters_is_not_clear_unless_the_edge_leads_to_it():
    empty = ("." * SIDE,)
    assert not Torus(empty + ("...a...", "..b.c..", "...d...") + empty * 3).is_clear()
    assert Torus(empty + ("......a", ".....b.", "......d") + empty * 3).is_clear()


def test_the_tiled_world_shows_the_torus_from_its_middle():
    torus = Torus.random(1)
    region_grid = RegionGrid(torus.tiled())
    cells = [(row, column) for row in range(TILED) for column in range(TILED)]
    assert [region_grid.region_at(cell).labels for cell in cells] == torus.word(cells)
    assert region_grid.locate(region_grid.world.start.point) == (10, 10)
    assert torus.word([(10, 9)]) == [torus.labels((0, SIDE - 1))]


def test_the_optimum_on_the_public_maps_is_the_known_one():
    maps = read_maps(shared(DATA))
    assert len(maps) == 50 and all(torus.is_clear() for torus in maps)
    means = [statistics.mean(t.fewest_steps(machine_of(text)) for t in maps) for text in FINITE]
    assert means == pytest.approx([6.92, 5.42, 8.14, 7.84, 5.22])


def test_the_formulas_are_the_public_ones():
    files = [shared(f"formulas/deepltl_{kind}.tsv") for kind in ("finite", "infinite")]
    lines = [line.split("\t") for file in files for line in file.read_text().splitlines()]
    assert [line[1] for line in lines if line[0] == "LetterEnv-v0"] == [*FINITE, *PATROLS]


def test_every_formula_is_done_on_a_generated_map():
    done = episodes(Torus.random(1), [*FINITE, *PATROLS], None)
    assert all(episode.success and episode.score for episode in done)
    assert all(episode.score == episode.optimum for episode in done[: len(FINITE)])
