"""The `objects` and the `floor` of a world file, and the saving of objects as polygons."""

import numpy as np
import PIL.Image
import pytest

import complt_ros
from complt_ros import InputError, ObjectKind, load_world
from complt_ros.objects.model import SeenObject
from complt_ros.objects.saved_objects import save_objects
from complt_ros.world.tiles.top_down_image import render_floor

GRID = "resolution: 0.5\ngrid: |\n  @.....\n  .....b\nlegend: {b: [blue, circle]}\n"


def world_with(folder, text):
    PIL.Image.new("RGB", (900, 600), "red").save(folder / "box.jpg")
    (folder / "broken.jpg").write_bytes((folder / "box.jpg").read_bytes()[:700])
    (folder / "site.yaml").write_text(GRID + text)
    return load_world(folder / "site.yaml")


def test_each_way_to_give_an_object(tmp_path):
    world = world_with(
        tmp_path,
        """objects:
          fridge: {text: refrigerator}
          rug: {text: rug, near: 0}
          teddy_bear:
          bin: waste basket
          toolbox: {examples: [box.jpg, box.jpg]}
          purple: {marker: true}
          dock: {detector: "tags:make", options: {id: 7}}
        """,
    )
    assert world.labels == {"blue", "circle", *world.objects}
    assert len(world.objects.pop("toolbox").examples) == 2
    assert list(world.objects.values()) == [
        ObjectKind("fridge", 0.8, "refrigerator"),
        ObjectKind("rug", 0.0, "rug"),
        ObjectKind("teddy_bear", 0.8, "teddy bear"),
        ObjectKind("bin", 0.8, "waste basket"),
        ObjectKind("purple", 0.0, marker=True),
        ObjectKind("dock", 0.8, detector="tags:make", options={"id": "7"}),
    ]


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ("{examples: [broken.jpg]}", "broken.jpg is truncated or damaged"),
        ("{examples: [site.yaml]}", "is not a PGM, PNG"),
        ("{examples: [gone.jpg]}", "no such file"),
        ("{examples: []}", "from 1 to 20 photos"),
        ("{text: box, examples: box.jpg}", "not both"),
        ("{txt: box}", "did you mean 'text'"),
        ("{text: box, near: -1}", "must be from 0 to 5"),
        ("{detector: tags}", "module:factory"),
        ("{text: box, options: {id: 1}}", "takes options"),
    ],
)
def test_a_bad_object_is_refused_with_its_place(tmp_path, entry, cause):
    with pytest.raises(InputError, match=f"site.yaml:7: objects.box.*{cause}"):
        world_with(tmp_path, f"objects:\n  box: {entry}\n")


def test_saved_objects_are_polygons_of_a_world_that_needs_no_camera(tmp_path):
    objects = "objects:\n  no: {near: 0.3}\n  # Of tools.\n  box: {examples: [box.jpg]}\n"
    world = world_with(tmp_path, objects)
    target = tmp_path / "other" / "saved.yaml"
    seen = SeenObject("no", ((1.7, 0.7), (1.8, 0.7), (1.8, 0.8)), confirmed=True)
    save_objects(tmp_path / "site.yaml", world.objects, [seen], target)
    saved = load_world(target)
    assert saved.objects == {"box": world.objects["box"]} and "# Of tools." in target.read_text()
    assert saved.areas[:-1] == world.areas and saved.start == world.start
    assert saved.areas[-1].shape.hausdorff_distance(seen.shape.buffer(0.3)) < 0.03
    assert complt_ros.run(saved, 'F("no" & F blue)').satisfied


@pytest.mark.parametrize(
    ("floor", "colour"),
    [
        ("grey", (128, 128, 128)),
        ("{colour: '#a07040'}", (160, 112, 64)),
        ("{picture: box.jpg}", (254, 0, 0)),
    ],
)
def test_the_floor_is_drawn_and_the_shipped_weights_are_not_used_on_it(tmp_path, floor, colour):
    world = world_with(tmp_path, f"floor: {floor}\n")
    assert np.abs(render_floor(world, 4)[0, 0].astype(int) - colour).max() <= 1
    assert complt_ros.run(world, "F blue").observation == "map"
    with pytest.raises(InputError, match="another marker or floor.*complt train"):
        complt_ros.run(world, "F blue", observation="camera")
