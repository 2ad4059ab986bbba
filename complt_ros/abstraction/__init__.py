"""The paper's transition system and its pruning."""

from typing import Literal

Pruning = Literal["mv", "hops"]
"""The distance that pruning uses: minimum-violation cost, or the paper's count of hops."""
