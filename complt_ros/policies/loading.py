"""Loads the primitives: from the shipped weights, the user's weights or the user's own code."""

import importlib
from collections.abc import Mapping
from importlib import resources
from typing import Any

import numpy as np

from complt_ros.errors import ErrorCode, InputError
from complt_ros.logic.labels import LabelSet, describe
from complt_ros.policies.learned_primitives import LEARNER, LearnedPrimitives
from complt_ros.policies.primitives import Primitives
from complt_ros.policies.weights_file import (
    FilePath,
    Weights,
    bad_weights,
    marker_digests_of,
    read_weights,
)
from complt_ros.world.model import Marker

_SHIPPED = "data/weights/boxman.safetensors"
_MEMBERS = ("label_sets", "pixels_per_cell", "observe", "values")
_FOR_AN_AGENT = "these primitives act in a gymnasium environment: give them to complt_ros.Agent"


def load_tile_primitives(
    weights: FilePath | None = None, policies: Primitives | str | None = None
) -> Primitives:
    """Loads the network in `weights` (default: the shipped file), or the user's `policies`.

    `policies` is the object, or names a function that makes it as `module:factory`.
    """
    if policies is None:
        return primitives_of(_read(weights), weights or _SHIPPED)
    name = name_of(policies)
    if weights is not None:
        raise InputError(ErrorCode.BAD_WEIGHTS, f"give {weights} or {name}, but not both")
    return _checked(policies, name)


def name_of(policies: Primitives | str) -> str:
    return policies if isinstance(policies, str) else type(policies).__name__


def trained_label_sets(weights: FilePath | None = None) -> tuple[LabelSet, ...]:
    trained = _read(weights)
    if trained.learner in ("objects", LEARNER):
        primitives_of(trained, weights or _SHIPPED)  # It says what these weights are for.
    return trained.label_sets


def mismatch(
    weights: FilePath | None, label_sets: tuple[LabelSet, ...], markers: Mapping[LabelSet, Marker]
) -> str | None:
    """Why the weights do not match the markers of these label sets, or None if they match."""
    trained = _read(weights)
    name = weights or "the shipped weights"
    marker_digests = dict(zip(trained.label_sets, trained.marker_digests, strict=False))
    for labels, digest in zip(label_sets, marker_digests_of(label_sets, markers), strict=True):
        if marker_digests.get(labels) != digest:
            lack = (
                "trained on another marker or floor" if labels in marker_digests else "not trained"
            )
            return f"{name}: {lack} for `{describe(labels)}`; run `complt train` on this world"
    return None


def primitives_of(weights: Weights, source: FilePath = "weights") -> Primitives:
    """The network that these weights belong to. `source` names them in errors."""
    if weights.progress:
        raise bad_weights(source, "a checkpoint, not weights: let `complt train` finish it")
    if weights.learner == "objects":
        raise bad_weights(source, "these networks find objects: give them as object_weights")
    if weights.learner == LEARNER:
        raise bad_weights(source, _FOR_AN_AGENT)
    if weights.learner not in ("prediction", "q", "dqn"):
        raise bad_weights(source, f"unknown learner {weights.learner!r}")
    if not all(np.isfinite(tensor).all() for tensor in weights.tensors.values()):
        raise bad_weights(source, "some weights are NaN or infinite")
    try:
        import torch
    except ImportError as error:
        raise bad_weights(source, f"the network needs PyTorch: {error}") from error
    from complt_ros.policies.cell_classifier import CellClassifier, NetworkPrimitives
    from complt_ros.policies.dqn import DeepQNetworks, DqnPrimitives

    torch.set_num_threads(1)  # More threads only add latency to a network this small.
    try:
        state = {name: torch.tensor(tensor) for name, tensor in weights.tensors.items()}
        if weights.learner == "dqn":
            networks = DeepQNetworks(weights.label_sets)
            networks.load_state_dict(state)
            return DqnPrimitives(networks)
        classifier = CellClassifier(len(weights.label_sets))
        classifier.load_state_dict(state)
        return NetworkPrimitives(classifier, weights.label_sets)
    except (RuntimeError, TypeError) as error:
        raise bad_weights(source, f"the tensors do not fit the network: {error!s:.200}") from error


def _read(weights: FilePath | None) -> Weights:
    if weights is not None:
        return read_weights(weights)
    with resources.as_file(resources.files("complt_ros") / _SHIPPED) as path:
        return read_weights(path)


def _from_factory(name: str) -> Any:
    module, _, factory = name.partition(":")
    return getattr(importlib.import_module(module), factory)()


def _checked(policies: Primitives | str, name: str) -> Primitives:
    if isinstance(policies, str) and not all(name.partition(":")):
        raise bad_weights(name, "outside policies are named as module:factory")
    if isinstance(policies, type):
        raise bad_weights(policies.__name__, "give an object of this class, and not the class")
    try:
        primitives = _from_factory(name) if isinstance(policies, str) else policies
        missing = [member for member in _MEMBERS if not hasattr(primitives, member)]
    except Exception as error:  # The user's code may raise anything.
        hint = "; is it on PYTHONPATH?" if isinstance(error, ModuleNotFoundError) else ""
        raise bad_weights(name, f"{type(error).__name__}: {error}{hint}") from error
    if isinstance(primitives, LearnedPrimitives):
        raise bad_weights(name, _FOR_AN_AGENT)
    if missing:
        kind = type(primitives).__name__
        raise bad_weights(name, f"{kind} is no Primitives: it lacks {', '.join(missing)}")
    size = primitives.pixels_per_cell
    label_sets = primitives.label_sets
    if not isinstance(size, int) or size < 1:
        raise bad_weights(name, f"pixels_per_cell must be a positive integer, not {size!r}")
    if not isinstance(label_sets, tuple) or not all(isinstance(s, frozenset) for s in label_sets):
        raise bad_weights(name, "label_sets must be a tuple of frozensets of labels")
    return primitives
