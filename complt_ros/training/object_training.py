"""Trains one small network for each label, on the voted labels of one drive."""

import os
import warnings
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import PIL.Image
import safetensors.torch
import torch
from torch import Tensor
from torch.nn import functional
from torch.nn.utils.fusion import fuse_conv_bn_weights

from complt_ros.detectors.model_hub import for_inference, loading, require
from complt_ros.detectors.object_network import Backbone, Head
from complt_ros.objects.depth_view import WIDTH, DepthView
from complt_ros.objects.detection import Detector, Frame
from complt_ros.objects.surveyor import has_moved
from complt_ros.policies.primitives import Image
from complt_ros.training.object_labels import OBJECT, UNSURE, Labels, voted_labels
from complt_ros.training.progress import progress_bar
from complt_ros.world.geometry import Mask
from complt_ros.world.model import World

BACKBONE = "timm/resnet18.a1_in1k"
FRAMES = 400
UPDATES = 500
_VARIANTS = 4  # of each frame: mirrored or not, zoomed and recoloured
_BATCH = 12
_RATE = 4e-3
_DROPOUT = 0.2
_PRIOR = -4.0  # the logit with which a head begins: most pixels show no object
_OTHER_OBJECT = 5.0  # the weight of a pixel of another label, which is the most likely mistake
_FEWEST_FRAMES = 3  # that must show a label


def key_frames(frames: Iterable[Frame], most: int) -> list[Frame]:
    """At most so many frames, spread over the drive, between which the robot has moved."""
    kept: list[Frame] = []
    last = None
    count = 0
    stride = 1
    for frame in frames:
        if last is None or has_moved(last, frame.pose):
            last = frame.pose
            count = count + 1
            if (count - 1) % stride == 0:
                kept.append(_shrunk(frame))
            if len(kept) > 2 * most:  # A long drive must not fill the memory.
                kept = kept[::2]
                stride = 2 * stride
    return [
        kept[i] for i in np.linspace(0, len(kept) - 1, min(most, len(kept))).round().astype(int)
    ]


def _shrunk(frame: Frame) -> Frame:
    """The frame with an image of less than 1,280 pixels a row, and no more depth than is used."""
    camera = frame.camera
    factor = max(1, frame.camera.width // 640)
    fx, skew, cx, _, fy, cy = np.divide(camera.k[:6], factor).tolist()
    shift = (factor - 1) / 2 / factor
    k = (fx, skew, cx - shift, 0.0, fy, cy - shift, 0.0, 0.0, 1.0)
    image = np.asarray(PIL.Image.fromarray(frame.image).reduce(factor))
    depth = frame.depth
    if depth is not None and (step := depth.shape[1] // (2 * WIDTH)) > 1:
        depth = depth[step // 2 :: step, step // 2 :: step].copy()
    camera = replace(camera, width=image.shape[1], height=image.shape[0], k=k)
    return replace(frame, image=image, depth=depth, camera=camera)


def pretrained_backbone(name: str = BACKBONE) -> Backbone:
    """From timm's weights, by name from the model hub or from a folder."""
    backbone = Backbone()
    with loading(name) as source:
        file = os.path.join(source, "model.safetensors")
        if not Path(source).is_dir():
            file = require("huggingface_hub").hf_hub_download(source, "model.safetensors")
        given = safetensors.torch.load_file(file)
        state = {}
        for layer in {key.rpartition(".")[0] for key in backbone.state_dict()}:
            is_shortcut = layer.endswith("downsample")
            norm = f"{layer}.1" if is_shortcut else layer.replace("conv", "bn")
            mean, variance, scale, shift = (
                given[f"{norm}.{part}"]
                for part in ("running_mean", "running_var", "weight", "bias")
            )
            weight = given[f"{layer}.0.weight" if is_shortcut else f"{layer}.weight"]
            fused = fuse_conv_bn_weights(weight, None, mean, variance, 1e-5, scale, shift)
            # The file holds half precision, so the heads must learn on that.
            state[f"{layer}.weight"], state[f"{layer}.bias"] = (t.half().float() for t in fused)
        backbone.load_state_dict(state)
    return backbone


def train_heads(
    world: World,
    labels: Sequence[str],
    frames: Sequence[Frame],
    teacher: Detector,
    backbone: Backbone,
    *,
    updates: int = UPDATES,
    seed: int = 0,
    progress: bool = False,
) -> dict[str, Head]:
    """A label that the drive does not show gets a warning, and no network."""
    steps = progress_bar("teaching", "frame", len(frames), progress)
    detections = [list(teacher.detect(frames[index])) for index in steps]
    views = [DepthView(frame, world.occupancy) for frame in frames]
    voted = voted_labels(views, detections, world.objects)
    any_object = np.any([own == OBJECT for own in voted.values()], axis=0)
    voted = {label: voted[label] for label in labels}
    for label in labels:
        if (count := (voted[label] == OBJECT).any(axis=(1, 2)).sum()) < _FEWEST_FRAMES:
            cause = f"the teacher found it in {count} of {len(frames)} frames"
            warnings.warn(f"`{label}` is not learned: {cause}", stacklevel=2)
            del voted[label]
    if not voted:
        return {}
    features, targets = _examples(frames, voted, any_object, backbone, seed, progress)
    names = list(voted)
    heads = {}
    for index in progress_bar("learning", "label", len(names), progress):
        torch.manual_seed(seed + zlib.crc32(names[index].encode()))
        heads[names[index]] = _fit(features, *targets[names[index]], updates)
    return heads


def _examples(
    frames: Sequence[Frame],
    voted: dict[str, Labels],
    any_object: Mask,
    backbone: Backbone,
    seed: int,
    progress: bool,
) -> tuple[list[Tensor], dict[str, tuple[Tensor, Tensor]]]:
    """The features of each variant of each frame, and for each label its targets and weights."""
    network = Backbone()
    rng = np.random.default_rng(seed)
    network.load_state_dict(backbone.state_dict())
    network = for_inference(network).to(memory_format=torch.channels_last)
    count = _VARIANTS * len(frames)
    all_labels = np.stack([*voted.values(), any_object.astype(np.uint8)], axis=1)
    features = [
        torch.empty(count, *f.shape[1:], dtype=torch.bfloat16, memory_format=torch.channels_last)
        for f in network.features(frames[0].image)
    ]
    shares = torch.empty(2, len(voted) + 1, count, *features[0].shape[2:])
    for index in progress_bar("features", "image", count, progress):
        number, variant = divmod(index, _VARIANTS)
        image, labels = _varied(frames[number].image, all_labels[number], variant, rng)
        for level, own in zip(features, network.features(image), strict=True):
            level[index] = own[0]
        masks = torch.from_numpy(np.stack([labels == OBJECT, labels != UNSURE])).float()
        shares[:, :, index] = functional.adaptive_avg_pool2d(
            masks, (shares.shape[3], shares.shape[4])
        )
    objects, sure = shares
    targets = (1.5 * objects / sure.clamp(min=1e-3)).clamp(max=1)
    weights = sure * (1 + (_OTHER_OBJECT - 1) * objects[-1] * (objects == 0))
    return features, {label: (targets[i], weights[i]) for i, label in enumerate(voted)}


def _varied(
    image: Image, labels: Labels, variant: int, rng: np.random.Generator
) -> tuple[Image, Labels]:
    zoom = rng.uniform(0.55, 0.9) if variant >= 2 else 1.0
    left, top = rng.uniform(0, 1 - zoom, 2)
    box = np.array([left, top, left + zoom, top + zoom])

    def cut(picture: np.ndarray, sampling: PIL.Image.Resampling) -> np.ndarray:
        size = picture.shape[1::-1]
        corners = tuple((box * np.tile(size, 2)).tolist())
        resized = np.asarray(PIL.Image.fromarray(picture).resize(size, sampling, corners))
        return resized[:, ::-1] if variant % 2 else resized

    light = rng.uniform(0.7, 1.25) * rng.uniform(0.93, 1.07, 3) if variant else np.ones(3)
    lit = cut(image, PIL.Image.Resampling.BILINEAR) * light.astype(np.float32)
    cut_labels = np.stack([cut(own, PIL.Image.Resampling.NEAREST) for own in labels])
    return lit.clip(0, 255).astype(np.uint8), cut_labels


def _fit(features: list[Tensor], targets: Tensor, weights: Tensor, updates: int) -> Head:
    head = Head().to(memory_format=torch.channels_last)  # type: ignore[call-overload]
    head.out.state_dict()["bias"].fill_(_PRIOR)
    optimiser = torch.optim.AdamW(head.parameters(), weight_decay=0.05)
    showing = torch.nonzero(targets.amax(dim=(1, 2)) > 0.25)[:, 0]
    wrong = torch.ones(len(targets))  # Images with false alarms are drawn more often.
    for update in range(updates if len(showing) else 0):
        done = (update + 0.5) / updates
        optimiser.param_groups[0]["lr"] = _RATE * min(20 * done, 1 - done)
        chosen = torch.cat(
            [showing[torch.randint(len(showing), (_BATCH // 2,))], wrong.multinomial(_BATCH // 2)]
        )
        logits = head([functional.dropout2d(f[chosen].float(), _DROPOUT) for f in features])
        target = targets[chosen]
        weight = weights[chosen]
        losses = functional.binary_cross_entropy_with_logits(logits, target, reduction="none")
        # A small object has few pixels, which must count for as much as those of a large one.
        size = (target * weight).sum(dim=(1, 2), keepdim=True)
        emphasis = 1 + target * (60 / (size + 10)).clamp(min=1)
        optimiser.zero_grad()
        (losses * weight * emphasis).mean().backward()
        optimiser.step()
        alarms = logits.detach().sigmoid() * (target == 0) * weight.clamp(max=1)
        wrong[chosen] = 0.05 + alarms.amax(dim=(1, 2))
    return head.eval()
