"""The keys `keepout` and `speed_mask` of a world file: masks of Nav2's costmap filters."""

from complt_ros.world.checks.validation import warn_of_costs
from complt_ros.world.io.map_server import map_document, read_map
from complt_ros.world.io.yaml_document import YamlNode
from complt_ros.world.model import Occupancy, SpeedMask


def read_keepout(node: YamlNode) -> Occupancy:
    mask = read_map(map_document(node), is_mask=True)
    warn_of_costs(mask, node.place)
    return mask


def read_speed_mask(node: YamlNode) -> SpeedMask:
    """The value is the mask's YAML file, or a mapping that also says how to read its values."""
    if not isinstance(node.value, dict):
        return SpeedMask(read_map(map_document(node), is_mask=True))
    fields = node.fields(["mask"], ("base", "multiplier", "percent"))
    percent = fields["percent"].flag() if "percent" in fields else SpeedMask.percent
    numbers = {key: fields[key].number() for key in ("base", "multiplier") if key in fields}
    if not percent and len(numbers) < 2:
        raise node.error("limits in m/s need both 'base' and 'multiplier'")
    return SpeedMask(
        read_map(map_document(fields["mask"]), is_mask=True), **numbers, percent=percent
    )
