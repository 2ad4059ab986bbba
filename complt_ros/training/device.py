"""Chooses where torch trains."""

import torch

from complt_ros.errors import ErrorCode, InputError


def torch_device(name: str) -> torch.device:
    """`auto` is a CUDA GPU if there is one, and else the CPU."""
    if name == "auto":
        name = "cuda" if torch.cuda.is_available() else "cpu"
    try:
        device = torch.device(name)
        torch.zeros(1, device=device).cpu()
    except (AssertionError, ImportError, RuntimeError) as error:  # the type depends on the backend
        cause = str(error).partition("\n")[0][:200]
        raise InputError(ErrorCode.BAD_OPTION, f"cannot use device {name!r}: {cause}") from error
    return device
