from complt_ros import Detection, Frame, ObjectKind


class RedThings:
    def __init__(self, kinds: list[ObjectKind]) -> None:
        self.label = kinds[0].label

    def detect(self, frame: Frame) -> list[Detection]:
        red = (frame.image[..., 0] > 150) & (frame.image[..., 1:].max(axis=-1) < 80)
        return [Detection.of_mask(self.label, red, frame)] if red.any() else []
