"""What the Matplotlib pictures share: fonts, symbols for label sets, and saving to a file."""

import io
import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path as Outline
from matplotlib.textpath import TextPath
from matplotlib.transforms import Affine2D

from complt_ros.atomic_write import write_atomically
from complt_ros.errors import ErrorCode, InputError
from complt_ros.logic.labels import LabelSet
from complt_ros.viz.colours import INK, colour_of
from complt_ros.world.model import LETTER, SHAPES, Marker
from complt_ros.world.tiles.floor_markers import marker_for

STILLS = (".png", ".svg", ".pdf")
DPI = 130
TAG = {"boxstyle": "round,pad=0.15", "facecolor": "white", "alpha": 0.8, "linewidth": 0}
"""The box behind a name."""

_RING = Outline.make_compound_path(
    Outline.unit_circle(), Outline.unit_circle().transformed(Affine2D().scale(-0.5, 0.5))
)
_SYMBOLS = dict(zip(SHAPES, ("s", "o", "^", "D", "P", _RING, "*"), strict=True))
_FALLBACK_FONTS = ("Noto Sans CJK JP", "Droid Sans Fallback", "Noto Sans", "Arial Unicode MS")


@contextmanager
def house_style() -> Iterator[None]:
    """Settings under which `$`, `\\` and `_` in a label are drawn as they are."""
    installed = {font.name for font in font_manager.fontManager.ttflist}
    settings: Any = {
        "text.parse_math": False,
        "text.usetex": False,
        "text.color": INK,
        "font.family": ["DejaVu Sans", *(font for font in _FALLBACK_FONTS if font in installed)],
        "font.size": 9,
        "axes.edgecolor": "0.75",
        "xtick.color": "0.4",
        "ytick.color": "0.4",
        "svg.fonttype": "none",
    }
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph |Matplotlib currently does not support")
        yield


def symbol(labels: LabelSet, markers: Mapping[LabelSet, Marker]) -> dict[str, Any]:
    """Keywords of `Axes.plot` for the label set's symbol. A picture is shown as a hexagon."""
    marker = marker_for(labels, markers)
    shape: object = "h" if marker.picture else _SYMBOLS.get(marker.shape)
    if shape is None:
        letter = TextPath((0, 0), marker.shape.removeprefix(LETTER), 10, FontProperties(weight=700))
        middle = letter.get_extents().get_points().mean(axis=0)
        shape = Outline(letter.vertices - middle, letter.codes)
    return {
        "marker": shape,
        "markerfacecolor": colour_of(labels, markers),
        "markeredgecolor": INK,
        "markeredgewidth": 0.6,
        "linestyle": "",
    }


def shortened(text: str, length: int) -> str:
    return text if len(text) <= length else text[: length - 1] + "…"


def file_type(file: str | os.PathLike[str], allowed: Sequence[str]) -> str:
    suffix = Path(file).suffix.lower()
    if suffix not in allowed:
        message = f"{os.fspath(file)}: a picture's name must end in one of {', '.join(allowed)}"
        raise InputError(ErrorCode.BAD_OPTION, message)
    return suffix


def save_still(figure: Figure, file: str | os.PathLike[str]) -> None:
    stream = io.BytesIO()
    figure.savefig(stream, format=file_type(file, STILLS)[1:], dpi=DPI, facecolor="white")
    write_atomically(file, stream.getvalue())
