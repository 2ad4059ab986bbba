"""Draws a transition system as the paper does, with the policies' symbols on each transition."""

import math
import textwrap
from collections.abc import Mapping

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, FancyArrowPatch

from complt_ros.logic.labels import LabelSet, describe, in_order
from complt_ros.viz.colours import INK
from complt_ros.viz.graph_layout import layout
from complt_ros.viz.plot_style import TAG, shortened, symbol
from complt_ros.world.geometry import Floats
from complt_ros.world.model import Marker

MAX_STATES = 40
_BEND = 0.13
_MAX_SYMBOLS = 8  # a transition with more policies shows their number


def draw_graph(
    axes: Axes, graph: nx.DiGraph, markers: Mapping[LabelSet, Marker]
) -> dict[int, Circle]:
    """Returns each state's circle. For a system too large to draw, it only writes the size."""
    axes.set(xlim=(-1.4, 1.4), ylim=(-1.4, 1.4), aspect="equal")
    axes.set_axis_off()
    if len(graph) > MAX_STATES:
        counts = f"{len(graph)} states and {graph.number_of_edges()} transitions: too many to draw"
        axes.text(0, 0, counts, ha="center", color="0.45")
        return {}
    at = layout(graph)
    scale = min(1.0, (8 / max(len(graph), 1)) ** 0.5)
    circles = {}
    for state, labels in graph.nodes(data="labels"):
        circles[state] = Circle(
            tuple(at[state]), 0.125 * scale, facecolor="white", edgecolor=INK, zorder=3
        )
        axes.add_patch(circles[state])
        if labels:
            axes.plot(*at[state], markersize=12 * scale, zorder=4, **symbol(labels, markers))
        side = 1 if at[state][1] > 0.05 else -1
        axes.text(
            at[state][0],
            at[state][1] + side * 0.17 * scale,
            textwrap.fill(shortened(describe(labels), 40), 20),
            ha="center",
            va="bottom" if side > 0 else "top",
            fontsize=8.5 * scale**0.5,
            bbox=TAG,
            zorder=6,
        )
    for source, target, policies in graph.edges(data="policies"):
        start, end = at[source], at[target]
        arrow = FancyArrowPatch(
            tuple(start),
            tuple(end),
            patchA=circles[source],
            patchB=circles[target],
            connectionstyle=f"arc3,rad={_BEND}",
            arrowstyle="-|>",
            mutation_scale=11 * scale,
            color="0.55",
            linewidth=0.9,
        )
        axes.add_patch(arrow)
        shown = in_order(policies)
        if len(shown) > _MAX_SYMBOLS:
            x, y = _on_arc(start, end, 0.4)
            axes.text(x, y, f"{len(shown)}×", ha="center", va="center", fontsize=6, bbox=TAG)
            continue
        spacing = min(0.075 * scale / max(math.dist(start, end), 1e-6), 0.6 / (len(shown) + 1))
        for i, policy in enumerate(shown):
            point = _on_arc(start, end, 0.5 + (i - (len(shown) - 1) / 2) * spacing)
            axes.plot(*point, markersize=6.5 * scale, zorder=5, **symbol(policy, markers))
    return circles


def _on_arc(start: Floats, end: Floats, t: float) -> Floats:
    dx, dy = end - start
    control = (start + end) / 2 + _BEND * np.array([dy, -dx])
    return np.asarray((1 - t) ** 2 * start + 2 * t * (1 - t) * control + t**2 * end)
