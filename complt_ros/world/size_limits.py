"""Size limits for worlds and maps, far above normal sizes. docs/worlds.md lists them."""

FILE_BYTES = 4_000_000
YAML_DEPTH = 20
YAML_VALUES = 200_000
"""Counted with every alias expanded."""

MAP_PIXELS = 64_000_000
PLANNING_CELLS = 4_000_000
GRID_SIDE = 1_000
LEGEND_KEYS = 500
PICTURE_PIXELS = 16_000_000
MARKERS = 64
PHOTO_PIXELS = 64_000_000
OBJECT_KINDS = 64
EXAMPLES = 20
"""Photos of one kind of object."""
NEAR = 5.0
"""Metres. The camera judges no floor that is further away."""

REGIONS = 5_000
CORNERS = 40_000
"""Of all polygons together."""
OVERLAPS = 100_000
"""Pairs of polygons whose bounding boxes overlap."""
BORDER_CROSSINGS = 10_000
NEAR_BORDERS = 1_000_000
"""Pairs of polygon sides whose bounding boxes overlap."""

LABELS = 5_000
LABEL_SETS = 100
"""Of a gymnasium environment."""

COORDINATE = 1e7
"""The largest distance from the map frame's origin, in metres. UTM coordinates fit within it."""
LENGTH = (0.001, 100.0)
"""Metres: the range of a resolution and of a cell size."""
ROBOT_RADIUS = 10.0
DWELL = 86_400.0
LOWEST_SPEED = 0.05
"""Of a region, in m/s. A slower robot would seem to make no progress."""
THINNEST = 0.0001
"""Metres: a polygon thinner than this everywhere could be lost to rounding."""

SIGNALS = 40
ACTIONS = 32
FLAGS = 16
RULES = 100
WHEN_NAMES = 10
"""Signals and flags in one `when`."""
RETRIES = 100
