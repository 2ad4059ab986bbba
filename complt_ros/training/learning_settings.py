"""The settings of `complt_ros.learn`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Learning:
    """The defaults serve every environment."""

    violation: float = 4.0
    margin: float = 0.04
    """These two are those of `MinimumViolationReward`."""
    hidden: tuple[int, ...] = (128, 128, 128)
    discount: float = 0.99
    trace_decay: float = 0.8
    learning_rate: float = 1.5e-3
    batch: int = 8192
    minibatch: int = 256
    exploration: tuple[float, float] = (0.3, 0.01)
    """The share of random actions, at the start and at the end."""
