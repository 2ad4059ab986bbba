"""Where the journals are: one for each kind of robot, namespace and world."""

import hashlib
import os
from pathlib import Path
from typing import Literal
from urllib.parse import quote

Kind = Literal["real", "simulated", "rehearsed"]


def state_folder() -> Path:
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state") / "complt_ros"


def journal_path(kind: Kind, namespace: str, world: str) -> Path:
    """`world` is the absolute path of the world file, or empty if there is none."""
    digest = hashlib.sha256(os.fsencode(world)).hexdigest()[:8]
    name = quote(os.fsencode(Path(world).stem), safe="")[:100] or "regions"
    return (
        state_folder() / kind / f"@{namespace.strip('/').replace('/', '.')}" / f"{name}-{digest}.db"
    )


def find_journals(kinds: tuple[Kind, ...], namespace: str, world: str | None) -> list[Path]:
    """The journal that was written last comes first."""
    paths = [journal_path(kind, namespace, world or "") for kind in kinds]
    if world is None:
        paths = [found for path in paths for found in path.parent.glob("*.db")]
    return sorted(filter(Path.is_file, paths), key=lambda path: -path.stat().st_mtime_ns)
