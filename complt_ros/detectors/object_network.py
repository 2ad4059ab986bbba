"""One small network for each label, on the features of a frozen ResNet-18."""

from collections.abc import Iterator, Mapping, Sequence

import torch
from torch import Tensor, nn
from torch.nn import functional

from complt_ros.detectors.blobs import blobs
from complt_ros.detectors.model_hub import for_inference, input_for, size_for
from complt_ros.objects.detection import Detection, Frame
from complt_ros.policies.primitives import Image
from complt_ros.policies.weights_file import FilePath, Weights, bad_weights, read_weights

LEARNER = "objects"
"""The `learner` of a weights file that holds these networks."""
_PIXELS = 320 * 256
_CHANNELS = (128, 256, 512)
_HIDDEN = 24
_LEAK = 0.1
_EDGE = 0.5  # probability
_LEAST = 0.7  # probability
_SURE = 0.95  # probability


class _Block(nn.Module):
    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()
        self.conv1 = nn.Conv2d(inputs, outputs, 3, outputs // inputs, 1)
        self.conv2 = nn.Conv2d(outputs, outputs, 3, 1, 1)
        self.downsample = nn.Conv2d(inputs, outputs, 1, 2) if outputs > inputs else nn.Identity()

    def forward(self, x: Tensor) -> Tensor:
        return functional.relu(self.conv2(functional.relu(self.conv1(x))) + self.downsample(x))


class Backbone(nn.Module):
    """ResNet-18, with each batch norm folded into its convolution."""

    def __init__(self) -> None:
        super().__init__()
        self.conv1 = nn.Conv2d(3, 64, 7, 2, 3)
        for number, (a, b) in enumerate(((64, 64), (64, 128), (128, 256), (256, 512)), 1):
            self.add_module(f"layer{number}", nn.Sequential(_Block(a, b), _Block(b, b)))

    def features(self, image: Image) -> list[Tensor]:
        """The outputs at strides of 8, 16 and 32 pixels, each (1, channels, rows, columns)."""
        x = input_for(self, image, size_for(image, _PIXELS, 32))
        with torch.no_grad():
            x = self.conv1(x.contiguous(memory_format=torch.channels_last))
            x = functional.max_pool2d(functional.relu(x), 3, 2, 1)
            outputs = []
            for layer in list(self.children())[1:]:
                outputs.append(x := layer(x))
        return outputs[1:]


class Head(nn.Module):
    """Gives the logit of one label for each square of 8 pixels."""

    def __init__(self) -> None:
        super().__init__()
        self.levels = nn.ModuleList(nn.Conv2d(channels, _HIDDEN, 1) for channels in _CHANNELS)
        self.mix = nn.Conv2d(_HIDDEN, _HIDDEN, 3, 1, 1)
        self.out = nn.Conv2d(_HIDDEN, 1, 1)

    def forward(self, features: Sequence[Tensor]) -> Tensor:
        fine, middle, x = (level(f) for level, f in zip(self.levels, features, strict=True))
        for finer in (middle, fine):
            x = finer + functional.interpolate(x, finer.shape[2:], mode="bilinear")
        # With a plain ReLU, the many empty pixels can switch all units off for good.
        x = functional.leaky_relu(self.mix(functional.leaky_relu(x, _LEAK)), _LEAK)
        return self.out(x)[:, 0]


def networks_of(path: FilePath) -> tuple[Backbone, dict[str, Head]]:
    weights = read_weights(path)
    if weights.learner != LEARNER:
        raise bad_weights(path, "these are weights of the policies, and not of objects")
    backbone = Backbone()
    heads = {min(labels): Head() for labels in weights.label_sets}
    state = {name: torch.tensor(tensor).float() for name, tensor in weights.tensors.items()}
    try:
        _joined(backbone, heads).load_state_dict(state)
    except RuntimeError as error:
        raise bad_weights(path, f"the tensors do not fit the network: {error!s:.200}") from error
    return backbone, heads


def weights_of(backbone: Backbone, heads: Mapping[str, Head], seed: int) -> Weights:
    tensors = {name: t.half().numpy() for name, t in _joined(backbone, heads).state_dict().items()}
    return Weights(LEARNER, tuple(frozenset([label]) for label in heads), (), seed, tensors)


def _joined(backbone: Backbone, heads: Mapping[str, Head]) -> nn.Module:
    return nn.ModuleDict({"backbone": backbone, "heads": nn.ModuleList(heads.values())})


class ObjectNetworks:
    """The detector of the labels, among those given, that the weights were trained for."""

    def __init__(self, path: FilePath, labels: Sequence[str]) -> None:
        backbone, heads = networks_of(path)
        self._backbone = for_inference(backbone).to(memory_format=torch.channels_last)
        self.heads = {label: for_inference(heads[label]) for label in labels if label in heads}

    def detect(self, frame: Frame) -> Iterator[Detection]:
        features = self._backbone.features(frame.image)
        for label, head in self.heads.items():
            with torch.no_grad():
                scores = head(features)[0].float().sigmoid().cpu().numpy()
            yield from blobs(label, scores, frame, _EDGE, _LEAST, _SURE)
