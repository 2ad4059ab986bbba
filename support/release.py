"""The files of past releases, and what each release did with them."""

import json
import lzma
from pathlib import Path


class Release:
    def __init__(self, commit):
        self.folder = Path(__file__).parents[1] / f"test/compat/release_{commit}"

    def expected(self, part):
        return json.loads((self.folder / "expected.json").read_text())[part]

    def unpacked(self, name, folder):
        (folder / name).write_bytes(lzma.decompress((self.folder / f"{name}.xz").read_bytes()))
        return folder / name
