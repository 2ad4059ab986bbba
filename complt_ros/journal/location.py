"""Where the journals are: one for each kind of robot, namespace and world."""

import hashlib
import os
from pathlib import Path
from urllib.parse import quote

from complt_ros.state_folder import Kind, robot_folder


def journal_path(kind: Kind, namespace: str, world: str) -> Path:
    """`world` is the absolute path of the world file, or empty if there is none."""
    digest = hashlib.sha256(os.fsencode(world)).hexdigest()[:8]
    name = quote(os.fsencode(Path(world).stem), safe="")[:100] or "regions"
    return robot_folder(kind, namespace) / f"{name}-{digest}.db"


def find_journals(kinds: tuple[Kind, ...], namespace: str, world: str | None) -> list[Path]:
    """The journal that was written last comes first."""
    paths = [journal_path(kind, namespace, world or "") for kind in kinds]
    if world is None:
        paths = [found for path in paths for found in path.parent.glob("*.db")]
    return sorted(filter(Path.is_file, paths), key=lambda path: -path.stat().st_mtime_ns)
