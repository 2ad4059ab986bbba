"""The paper's transition system and its pruning."""

from typing import Literal

Pruning = Literal["mv", "hops"]
"""The distance used in pruning: minimum-violation (MV) cost, or the paper's number of hops."""
