"""Where the nodes keep what must outlast a restart."""

import os
from pathlib import Path
from typing import Literal

Kind = Literal["real", "simulated", "rehearsed"]


def state_folder() -> Path:
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state") / "complt_ros"


def robot_folder(kind: Kind, namespace: str) -> Path:
    """A simulation shares nothing with a real base."""
    return state_folder() / kind / f"@{namespace.strip('/').replace('/', '.')}"
