"""`complt run` on every public building map, judged against the geometry."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import shapely

from benchmarks import ROOT
from benchmarks.section import needs_data, parser, table
from complt_ros.world.io.world_file import load_world
from support.buildings import with_regions
from support.geometry import clearance, segments, word_of

FORMULA = "F(p1 & F p2) & F p3 & G !p4"
NOT_BUILDINGS = ("ros1_testmap2", "nav2_keepout_scale")
HEADER = ["Map", "Pixels", "Command (s)", "Path (m)", "Nearest wall (m)", "Judged"]


def measure(map_file: Path) -> list[str]:
    world = with_regions(load_world(map_file), 4, seed=0, side=0.6)
    regions = [{"labels": sorted(area.labels), "polygon": area.polygon} for area in world.areas]
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "world.yaml")
        file.write_text(
            json.dumps({"map": str(map_file), "start": world.start, "regions": regions})
        )
        command = [sys.executable, "-m", "complt_ros.cli", "run", str(file), FORMULA, "--json"]
        began = time.perf_counter()
        done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
        seconds = time.perf_counter() - began
    row = [
        f"{map_file.parent.name}/{map_file.stem}",
        f"{world.occupancy.values.size:,}",
        f"{seconds:.1f}",
    ]
    if done.returncode:
        return [*row, "", "", f"failed: {done.stderr.splitlines()[-1]}"]
    path = json.loads(done.stdout)["path"]
    visits = [label for letter in word_of(world, path) for label in letter]
    nearest = clearance(world, segments(path))
    is_right = "p1" in visits and "p2" in visits[visits.index("p1") :] and "p3" in visits
    is_safe = nearest >= world.robot_radius and not shapely.intersects(
        shapely.LineString(path), shapely.Polygon(world.areas[3].polygon)
    )
    verdict = "satisfied" if is_right and is_safe else f"failed: visited {visits}"
    return [*row, f"{shapely.LineString(path).length:.1f}", f"{nearest:.3f}", verdict]


def main() -> int:
    quick = parser(__doc__).parse_args().quick
    maps = [
        f for f in sorted(needs_data("maps").glob("*/*.yaml")) if f.parent.name not in NOT_BUILDINGS
    ]
    rows = [measure(file) for file in (maps[:1] if quick else maps)]
    table(f"`{FORMULA}` on public maps, from the command's start to its exit", HEADER, rows)
    return int(any(row[-1] != "satisfied" for row in rows))


if __name__ == "__main__":
    sys.exit(main())
