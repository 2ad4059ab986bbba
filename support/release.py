"""The files of release 2c5f31d, and what that release did with them."""

import json
import lzma
from pathlib import Path

FOLDER = Path(__file__).parents[1] / "test/compat/release_2c5f31d"


def expected(part):
    return json.loads((FOLDER / "expected.json").read_text())[part]


def unpacked(name, folder):
    (folder / name).write_bytes(lzma.decompress((FOLDER / f"{name}.xz").read_bytes()))
    return folder / name
