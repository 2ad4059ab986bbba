"""Places the states of a transition system for drawing."""

import networkx as nx
import numpy as np
from scipy.optimize import minimize

from complt_ros.world.geometry import Floats

_TRIES = 8
_PULL = 6.0


def layout(graph: nx.DiGraph) -> dict[int, Floats]:
    """Positions within [-1, 1] that keep states and the symbols on transitions apart.

    The policies are drawn at the midpoints of the edges, which can overlap in a spring layout.
    """
    states = list(graph)
    if len(states) < 3:
        return {s: np.array([1.2 * i - 0.6 * (len(states) - 1), 0]) for i, s in enumerate(states)}
    own = np.eye(len(states))
    pairs = [(states.index(a), states.index(b)) for a, b in graph.to_undirected().edges]
    first, second = np.array(pairs, int).reshape(-1, 2).T
    marks = np.concatenate([own, (own[first] + own[second]) / 2])
    spans = np.concatenate([own[first] - own[second], own / 2])

    def energy(flat: Floats) -> tuple[float, Floats]:
        at = flat.reshape(-1, 2)
        points = marks @ at
        lengths = spans @ at
        apart = points[:, None] - points
        push = 1 / ((apart**2).sum(axis=-1) + 0.01)
        force = -4 * np.einsum("ij,ijk->ik", push**2, apart)
        gradient = marks.T @ force + 2 * _PULL * spans.T @ lengths
        return push.sum() + _PULL * (lengths**2).sum(), gradient.ravel()

    random = np.random.default_rng(0)
    starts = random.normal(size=(_TRIES if len(marks) < 60 else 1, 2 * len(states)))
    results = [
        minimize(energy, start, jac=True, method="L-BFGS-B", options={"maxiter": 150})
        for start in starts
    ]
    at = min(results, key=lambda result: result.fun).x.reshape(-1, 2)
    at = (at - at.mean(axis=0)) @ np.linalg.svd(at - at.mean(axis=0))[2].T
    at -= (at.min(axis=0) + at.max(axis=0)) / 2
    half = np.abs(at).max(axis=0)
    return dict(zip(states, at / np.maximum(half, 0.7 * half.max()), strict=True))
