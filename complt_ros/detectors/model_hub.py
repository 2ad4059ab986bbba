"""Loads pretrained models by name from the model hub, or from a folder."""

import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from complt_ros.errors import CompltError, ErrorCode, InputError
from complt_ros.policies.primitives import Image

IMAGENET = ((0.485, 0.456, 0.406), (0.229, 0.224, 0.225))


def require(module: str) -> Any:
    """A module of the `objects` extra."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        advice = "in the clone, run `make setup-objects`, or `pip install '.[objects]'`"
        raise InputError(
            ErrorCode.BAD_OPTION, f"this needs {module} ({error}): {advice}"
        ) from error


@contextmanager
def loading(name: str) -> Iterator[str]:
    """Gives the name or the folder, and turns any failure to load it into a clear error."""
    folder = Path(name).expanduser()
    try:
        if name.startswith(("/", ".", "~")) and not folder.is_dir():
            raise FileNotFoundError("no such folder")
        yield str(folder) if folder.is_dir() else name
    except CompltError:
        raise
    except Exception as error:  # The hub's clients raise many types.
        cause = " ".join(str(error).split())[:300]
        message = f"cannot load the model {name}: {cause}"
        raise InputError(ErrorCode.BAD_WEIGHTS, message) from error


def pretrained(kind: str, name: str) -> Any:
    """A model of transformers' class `kind`, ready for inference."""
    transformers = require("transformers")
    with loading(name) as source:
        model, report = getattr(transformers, kind).from_pretrained(
            source, output_loading_info=True
        )
        if report["missing_keys"]:
            raise ValueError(f"it is no {kind}")
    return for_inference(model)


def for_inference(model: nn.Module) -> Any:
    """On a GPU if there is one. Processors that compute in bfloat16 use that, for the speed."""
    if torch.cuda.is_available():
        return model.eval().to("cuda")
    has_bfloat16 = getattr(torch.cpu, "_is_avx512_bf16_supported", lambda: False)()
    return model.eval().to(torch.bfloat16 if has_bfloat16 else torch.float32)


def input_for(
    model: nn.Module,
    image: Image,
    size: tuple[int, int],
    statistics: tuple[tuple[float, ...], tuple[float, ...]] = IMAGENET,
) -> Tensor:
    """A batch of one normalised image of `size` (rows, columns), where the model's weights are."""
    weight = next(model.parameters())
    pixels = torch.from_numpy(np.array(image)).to(weight.device).permute(2, 0, 1)[None].float()
    pixels = nn.functional.interpolate(pixels, size, mode="bilinear", antialias=True)
    mean, deviation = (torch.tensor(s, device=weight.device)[:, None, None] for s in statistics)
    return ((pixels / 255 - mean) / deviation).to(weight.dtype)


def size_for(image: Image, pixels: int, multiple: int) -> tuple[int, int]:
    """The image's shape, scaled to about so many pixels and rounded to a multiple."""
    scale = (pixels / (image.shape[0] * image.shape[1])) ** 0.5
    rows, columns = (max(1, round(n * scale / multiple)) * multiple for n in image.shape[:2])
    return rows, columns
