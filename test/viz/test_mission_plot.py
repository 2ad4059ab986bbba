from dataclasses import replace
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from complt_ros.abstraction.pruning import prune
from complt_ros.errors import InputError
from complt_ros.planning.plan import Plan
from complt_ros.planning.steps import DriveStep
from complt_ros.viz.colours import CYCLE, PREFIX
from complt_ros.viz.graph_layout import layout
from complt_ros.viz.map_drawing import draw_map
from complt_ros.viz.mission_plot import plot
from complt_ros.world.geometry import Pose
from complt_ros.world.grid.region_grid import RegionGrid
from complt_ros.world.io.world_file import load_world
from complt_ros.world.model import grid_world
from support.geometry import bar, drawn_world

BOXMAN = RegionGrid(load_world("boxman2"))
PATH = [(3.25, 2.25), (3.25, 2.75), (3.25, 3.25), (3.75, 3.25), (4.25, 3.25), (4.25, 1.25)]
PURPLE = frozenset(["purple", "circle"])


def system_of(region_grid):
    return prune(region_grid, "mv")["pruned"].to_networkx()


def count(image, colour):
    return (np.abs(np.asarray(image.convert("RGB")) - 255 * np.array(colour)).max(axis=2) < 2).sum()


def test_a_plans_prefix_and_lap_have_their_own_colours(tmp_path):
    step = DriveStep(PURPLE, (), (PURPLE,))
    plot(BOXMAN, tmp_path / "a.png", plan=Plan("GF purple", (step,), (step,), path=tuple(PATH)))
    image = Image.open(tmp_path / "a.png")
    assert 100 < count(image, PREFIX) < count(image, CYCLE)


def test_an_animation_is_small_and_its_trail_grows(tmp_path):
    plot(BOXMAN, tmp_path / "a.GIF", path=PATH, transition_system=system_of(BOXMAN))
    image = Image.open(tmp_path / "a.GIF")
    trail = []
    for frame in (0, image.n_frames // 2, image.n_frames - 1):
        image.seek(frame)
        trail.append(count(image, PREFIX))
    assert trail[0] < trail[1] < trail[2]
    assert image.convert("RGB").getpixel((0, 0)) == (255, 255, 255)
    assert (tmp_path / "a.GIF").stat().st_size < 200_000


def test_an_animation_with_no_start_and_no_move(tmp_path):
    plot(
        RegionGrid(replace(BOXMAN.world, start=None)), tmp_path / "a.gif", plan=Plan("G !blue", ())
    )
    assert Image.open(tmp_path / "a.gif").n_frames == 1


def test_a_rotated_map_is_drawn_in_the_map_frame():
    world = drawn_world((4, 2), [bar(3.5, 0.5, 1, 1)], origin=Pose(10, 20, np.pi / 2))
    canvas = FigureCanvasAgg(Figure())
    axes = canvas.figure.subplots()
    draw_map(axes, RegionGrid(world))
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1]
    at = axes.transData.transform([(9.5, 23.5), (8.5, 23.5), (9.5, 20.5)]).astype(int)
    assert [pixels[y, x, 0] < 128 for x, y in at] == [True, False, False]


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("with_system", [False, True])
def test_labels_stay_text(tmp_path, with_system):
    names = [r"$\frac{$", "_a$x^2$", "<b>&\"'", "厨房"]
    region_grid = RegionGrid(
        grid_world(["aa.bb.c.d@"], {k: [name] for k, name in zip("acbd", names, strict=True)})
    )
    system = system_of(region_grid) if with_system else None
    plot(region_grid, tmp_path / "a.svg", transition_system=system, title="F $a$")
    texts = {element.text for element in ElementTree.parse(tmp_path / "a.svg").iter()}
    assert {*names, "F $a$"} <= texts


def test_a_large_system_is_counted_and_not_drawn(tmp_path):
    system = nx.path_graph(99, nx.DiGraph)
    plot(BOXMAN, tmp_path / "a.svg", transition_system=system)
    assert "99 states and 98 transitions" in (tmp_path / "a.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "graph", [nx.complete_bipartite_graph(2, 4), nx.empty_graph(5), nx.star_graph(20)]
)
def test_states_are_laid_out_apart(graph):
    at = np.array(list(layout(graph.to_directed()).values()))
    assert np.abs(at).max() == pytest.approx(1)
    assert (np.linalg.norm(at[:, None] - at, axis=2) + np.eye(len(at))).min() > 0.2


def test_an_unknown_file_type_is_refused(tmp_path):
    with pytest.raises(InputError, match="a.txt: a picture's name must end in"):
        plot(BOXMAN, tmp_path / "a.txt")


def test_a_transition_with_many_policies_shows_their_number(tmp_path):
    region_grid = RegionGrid(
        grid_world(["a.b.c.d.e.f.g.h.i.j", "@" + "." * 18], {k: [k] for k in "abcdefghij"})
    )
    plot(region_grid, tmp_path / "a.svg", transition_system=system_of(region_grid))
    assert (tmp_path / "a.svg").read_text(encoding="utf-8").count(">9×<") == 10
