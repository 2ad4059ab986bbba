"""Test data that lives beside the checkout, because it is not ours to ship."""

from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]


def shared(relative=""):
    path = ROOT.parent / "shared" / relative
    if not path.exists():
        pytest.skip(f"needs the test data in ../shared/{relative}", allow_module_level=True)
    return path
