"""Builds a small furnished flat for Gazebo: an SDF world, a map of its walls, and a world file.

The furniture is from Debian's package sweethome3d-furniture, which this downloads and unpacks.
"""

import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import PIL.Image

from complt_ros.atomic_write import write_atomically
from complt_ros.sim.gazebo_robot import material, numbers

PACKAGE = "sweethome3d-furniture"
INSTALLED = Path("/usr/share/sweethome3d/furniture")
WIDTH = 9.0
DEPTH = 6.0
RESOLUTION = 0.05
# Each wall is (left, bottom, right, top). The inner one has a door of 1.6 m.
WALLS = [(0, 0, 9, 0.1), (0, 5.9, 9, 6), (0, 0, 0.1, 6), (8.9, 0, 9, 6), (5.5, 0, 5.6, 3.6)]
WALLS += [(5.5, 5.2, 5.6, 6)]
WORLD = """\
map: map.yaml
start: [1.0, 1.0, 1.57]
objects:
  plant: {text: potted plant}
  cabinet: {text: wooden cabinet}
  rug: {text: rug, near: 0}
"""


class Piece(NamedTuple):
    """`size` is its width, depth and height in metres. With a yaw of 0, it faces towards -y."""

    library: str
    folder: str
    size: tuple[float, float, float]
    place: tuple[float, float, float]


FURNITURE = {
    "couch": Piece("BlendSwap-CC-0", "couch", (2.07, 0.88, 0.86), (0.6, 3.9, 1.57)),
    "cabinet": Piece("BlendSwap-CC-0", "bookcase", (0.92, 0.37, 1.47), (2.6, 5.68, 0.0)),
    "plant": Piece("BlendSwap-CC-0", "plant", (0.82, 0.69, 1.17), (4.8, 0.7, 0.0)),
    "table": Piece("BlendSwap-CC-0", "table", (1.5, 0.8, 0.74), (8.3, 3.2, 1.57)),
    "fridge": Piece("BlendSwap-CC-0", "largeFridge", (0.92, 0.8, 1.84), (7.2, 0.55, 3.14)),
    "rug": Piece("KatorLegaz", "oriental-rug", (1.3, 1.8, 0.02), (4.5, 2.9, 1.57)),
}


def libraries(folder: Path) -> Path:
    """The folder of the package's zip files. No right to install anything is needed."""
    if INSTALLED.is_dir():
        return INSTALLED
    if not (shutil.which("apt-get") and shutil.which("dpkg-deb")):
        sys.exit(f"error: the furniture comes from Debian's or Ubuntu's package {PACKAGE}")
    print(f"Downloading {PACKAGE}", flush=True)
    if subprocess.run(["apt-get", "download", "-qq", PACKAGE], cwd=folder).returncode:
        sys.exit(f"error: cannot download {PACKAGE}: run `sudo apt-get update`, and try again")
    subprocess.run(["dpkg-deb", "-x", next(folder.glob("*.deb")), folder], check=True)
    return folder / INSTALLED.relative_to("/")


def upright(text: str, size: tuple[float, float, float]) -> str:
    """An OBJ file with y up, turned to z up and scaled to its size, with a normal for each face."""
    rows = [line.split() for line in text.splitlines() if line.strip()]
    points = np.array([row[1:4] for row in rows if row[0] == "v"], float)[:, (0, 2, 1)] * (1, -1, 1)
    points = ((points - points.min(axis=0)) / np.ptp(points, axis=0) - (0.5, 0.5, 0)) * size
    lines = [f"v {x:.4f} {y:.4f} {z:.4f}" for x, y, z in points]
    count = 0
    for row in rows:
        if row[0] == "f":
            corners = [[*corner.split("/"), ""][:2] for corner in row[1:]]
            a, b, c = points[[int(corner[0]) - 1 for corner in corners[:3]]]
            normal = np.cross(b - a, c - a)
            count = count + 1
            lines.append(f"vn {numbers((normal / (np.linalg.norm(normal) + 1e-12)).round(3))}")
            lines.append("f " + " ".join(f"{point}/{texel}/{count}" for point, texel in corners))
        elif row[0] in ("mtllib", "usemtl", "vt", "o", "g"):
            lines.append(" ".join(row))
    return "\n".join([*lines, ""])


def unpack(piece: Piece, source: Path, folder: Path) -> None:
    with zipfile.ZipFile(source / f"{piece.library}.sh3f") as library:
        paths = [path for path in library.namelist() if f"/{piece.folder}/" in path]
        files = {name: library.read(path) for path in paths if (name := path.split("/")[-1])}
    pictures = [name for name in files if name.endswith(".jpg")]
    for name, data in files.items():
        if name.endswith(".obj"):
            data = upright(data.decode("latin-1"), piece.size).encode()
        elif name.endswith(".mtl"):  # Some name a picture by its path on the author's computer.
            lines = data.decode("latin-1").splitlines()
            lines = [f"map_Kd {pictures[0]}" if x.startswith("map_Kd") else x for x in lines]
            data = "\n".join(x for x in lines if not x.startswith(("map_D", "Ka", "Ks"))).encode()
        write_atomically(folder / piece.folder / name, data)


def model(name: str, pose: tuple[float, ...], look: str, size: tuple[float, ...] | None) -> str:
    """Its collision shape is a box of `size`, which stands on the model's origin."""
    solid = ""
    if size:
        box = f"<geometry><box><size>{numbers(size)}</size></box></geometry>"
        solid = f'<collision name="solid"><pose>0 0 {size[2] / 2} 0 0 0</pose>{box}</collision>'
    link = f'<link name="link"><visual name="look">{look}</visual>{solid}</link>'
    return f'<model name="{name}"><static>true</static><pose>{numbers(pose)}</pose>{link}</model>'


def block(name: str, bounds: tuple[float, ...], bottom: float, top: float, colour: tuple) -> str:
    left, near, right, far = bounds
    size = (right - left, far - near, top - bottom)
    box = f"<geometry><box><size>{numbers(size)}</size></box></geometry>"
    look = f"<pose>0 0 {size[2] / 2} 0 0 0</pose>{box}{material(colour)}"
    return model(name, ((left + right) / 2, (near + far) / 2, bottom, 0, 0, 0), look, size)


def scene() -> str:
    parts = [block("floor", (0, 0, WIDTH, DEPTH), -0.1, 0.0, (205, 180, 145))]
    parts += [block(f"wall_{i}", wall, 0, 2.5, (228, 226, 218)) for i, wall in enumerate(WALLS)]
    for name, (_, folder, size, (x, y, yaw)) in FURNITURE.items():
        look = f"<geometry><mesh><uri>{folder}/{folder}.obj</uri></mesh></geometry>"
        parts.append(model(name, (x, y, 0, 0, 0, yaw), look, size if size[2] > 0.1 else None))
    for i, direction in enumerate(("0.6 0.4 -0.7", "-0.5 -0.7 -0.5")):
        parts.append(
            f'<light name="sun_{i}" type="directional"><direction>{direction}</direction>'
            "<diffuse>0.6 0.6 0.6 1</diffuse><specular>0 0 0 1</specular></light>"
        )
    sky = "<ambient>0.6 0.6 0.6 1</ambient><background>0.9 0.9 0.9 1</background>"
    body = "\n".join([f"<scene>{sky}<shadows>false</shadows></scene>", *parts])
    return f'<sdf version="1.9"><world name="flat">\n{body}\n</world></sdf>\n'


def build(folder: Path) -> None:
    """Writes `flat.sdf` and `flat.yaml`. The furniture is fetched only if it is missing."""
    if not all((folder / p.folder / f"{p.folder}.obj").exists() for p in FURNITURE.values()):
        with tempfile.TemporaryDirectory() as scratch:
            source = libraries(Path(scratch))
            for piece in FURNITURE.values():
                unpack(piece, source, folder)
    pixels = np.full((round(DEPTH / RESOLUTION), round(WIDTH / RESOLUTION)), 254, np.uint8)
    for left, bottom, right, top in np.rint(np.divide(WALLS, RESOLUTION)).astype(int):
        pixels[bottom:top, left:right] = 0
    PIL.Image.fromarray(pixels[::-1]).save(folder / "map.png")
    settings = f"image: map.png\nresolution: {RESOLUTION}\norigin: [0, 0, 0]\nnegate: 0\n"
    settings += "occupied_thresh: 0.65\nfree_thresh: 0.196\n"
    for name, text in (("map.yaml", settings), ("flat.yaml", WORLD), ("flat.sdf", scene())):
        write_atomically(folder / name, text.encode())
