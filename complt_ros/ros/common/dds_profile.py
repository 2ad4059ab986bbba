"""Gives Fast DDS the profile in `data/fastdds.xml`, unless the user has one of their own."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_PROFILE = Path(__file__).resolve().parents[2] / "data" / "fastdds.xml"
_VARIABLE = "FASTDDS_DEFAULT_PROFILES_FILE"  # Fast DDS 2 does not read it.
_OLDER_VARIABLE = "FASTRTPS_DEFAULT_PROFILES_FILE"
_IN_WORKING_FOLDER = "DEFAULT_FASTDDS_PROFILES.xml"


@contextmanager
def default_dds_profile() -> Iterator[None]:
    """Create the process's first node inside this. Programs that start later inherit nothing."""
    if {_VARIABLE, _OLDER_VARIABLE} & set(os.environ) or os.path.exists(_IN_WORKING_FOLDER):
        yield
        return
    os.environ[_VARIABLE] = str(_PROFILE)
    try:
        yield
    finally:
        os.environ.pop(_VARIABLE, None)
