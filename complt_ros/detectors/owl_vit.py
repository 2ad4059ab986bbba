"""Finds objects by their text, with OWL-ViT (Minderer et al., ECCV 2022)."""

from collections.abc import Iterator, Sequence

import numpy as np
import torch

from complt_ros.detectors.model_hub import input_for, loading, pretrained, require, size_for
from complt_ros.objects.detection import Detection, Frame
from complt_ros.world.object_kind import ObjectKind

_CLIP = ((0.48145466, 0.4578275, 0.40821073), (0.26862954, 0.26130258, 0.27577711))
_PIXELS = 640 * 480
_LEAST = 0.07  # score
_SURE = 0.25  # score
_WEAKEST = 0.08  # the weight of a vote at _LEAST
_AMBIGUOUS = 0.25  # the weight of a vote if two texts fit equally
_BACKGROUND = ("table", "chair", "sofa", "bed", "person", "bin", "cup", "lamp", "box")
"""Things that most buildings have. A box that looks more like one of them is no detection."""


class OwlVit:
    def __init__(self, kinds: Sequence[ObjectKind], model: str) -> None:
        self._model = pretrained("OwlViTForObjectDetection", model)
        self._kinds = kinds
        texts = list(dict.fromkeys(kind.text.casefold() for kind in kinds))
        own_words = {word for text in texts for word in text.split()}
        self._texts = texts + [word for word in _BACKGROUND if word not in own_words]
        with loading(model) as source:
            tokenizer = require("transformers").AutoTokenizer.from_pretrained(source)
        prompts = [f"a photo of a {text}" for text in self._texts]
        tokens = tokenizer(
            prompts, padding="max_length", truncation=True, max_length=16, return_tensors="pt"
        ).to(self._model.device)
        with torch.inference_mode():
            owl = self._model.owlvit
            self._queries = owl.text_projection(owl.text_model(**tokens).pooler_output)[None]

    def scores(self, frame: Frame) -> tuple[np.ndarray, np.ndarray]:
        """Each patch's box in pixels, and its score for each text."""
        model = self._model
        image = frame.image
        pixels = input_for(model, image, size_for(image, _PIXELS, 32), _CLIP)
        with torch.inference_mode():
            grid = model.image_embedder(pixels, interpolate_pos_encoding=True)[0]
            patches = grid.flatten(1, 2)
            logits = model.class_predictor(patches, self._queries)[0][0]
            boxes = model.box_predictor(patches, grid, interpolate_pos_encoding=True)[0]
        centres, sizes = np.split(boxes.float().cpu().numpy(), 2, axis=1)
        corners = np.hstack([centres - sizes / 2, centres + sizes / 2]).clip(0, 1)
        return corners * np.tile(image.shape[1::-1], 2), logits.float().sigmoid().cpu().numpy()

    def detect(self, frame: Frame) -> Iterator[Detection]:
        boxes, scores = self.scores(frame)
        best = scores.max(axis=1)
        kept = list[int]()
        for patch in np.argsort(-best)[: np.count_nonzero(best >= _LEAST)].tolist():
            if all(_overlap(boxes[patch], boxes[other]) < 0.6 for other in kept):
                kept.append(patch)
                left, top, right, bottom = boxes[patch].tolist()
                second = np.sort(np.append(scores[patch], 0.0))[-2] / best[patch]
                weight = np.interp(best[patch], (_LEAST, _SURE), (_WEAKEST, 1))
                weight *= np.interp(second, (0.5, 1), (1, _AMBIGUOUS))
                for kind in self._kinds:
                    if kind.text.casefold() == self._texts[scores[patch].argmax()]:
                        yield Detection(kind.label, (left, top, right, bottom), float(weight))


def _overlap(one: np.ndarray, other: np.ndarray) -> float:
    """The intersection of two boxes over their union."""
    common = (np.minimum(one[2:], other[2:]) - np.maximum(one[:2], other[:2])).clip(0).prod()
    return float(
        common / (np.prod(one[2:] - one[:2]) + np.prod(other[2:] - other[:2]) - common + 1e-9)
    )
