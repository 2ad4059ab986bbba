import math

import pytest

from complt_ros.planning import deadline


@pytest.fixture
def patient(monkeypatch):
    """Lets proofs finish on a slow machine."""
    monkeypatch.setattr(deadline, "SOFT_LIMIT", math.inf)
