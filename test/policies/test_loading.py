import json
import pickle
import subprocess
import sys
from dataclasses import replace
from functools import partial
from importlib import resources

import numpy as np
import pytest
import safetensors.numpy

from complt_ros import run
from complt_ros.errors import ErrorCode, InputError
from complt_ros.policies import weights_file as weights_module
from complt_ros.policies.loading import load_tile_primitives, mismatch, trained_label_sets
from complt_ros.policies.primitives import PinnablePrimitives, Primitives
from complt_ros.policies.weights_file import read_weights, write_weights
from complt_ros.sim.random_boards import RandomBoards
from complt_ros.training.evaluation import evaluate
from complt_ros.world.grid.region_grid import RegionGrid
from complt_ros.world.io.world_file import load_world
from complt_ros.world.model import Marker
from complt_ros.world.tiles.floor_markers import BOXMAN
from support.shared import ROOT
from support.views import ITEMS

SHIPPED = resources.files("complt_ros") / "data/weights/boxman.safetensors"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "mine.safetensors"


def refusal(source, **arguments):
    with pytest.raises(InputError) as caught:
        load_tile_primitives(**arguments)
    message = str(caught.value)
    assert caught.value.code == ErrorCode.BAD_WEIGHTS
    assert str(source) in message and "\n" not in message
    return message


def test_the_metadata_holds_the_version_the_label_sets_and_the_seed():
    with safetensors.safe_open(str(SHIPPED), "np") as file:
        metadata = file.metadata()
    assert (metadata["format_version"], metadata["seed"]) == ("1", "0")
    assert tuple(map(frozenset, json.loads(metadata["label_sets"]))) == BOXMAN
    assert trained_label_sets() == BOXMAN


def test_writing_what_was_read_gives_the_same_bytes(path):
    write_weights(path, read_weights(SHIPPED))
    assert path.read_bytes() == SHIPPED.read_bytes()


def test_metadata_and_the_map_need_no_torch():
    code = (
        "import sys, complt_ros.policies.exact_values, complt_ros.policies.loading as loading,"
        "complt_ros.cli.train; loading.trained_label_sets(); sys.exit('torch' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_refuses_what_is_no_file(path):
    assert "no such file" in refusal(path, weights=path)
    assert "not a file" in refusal(path.parent, weights=path.parent)


@pytest.mark.parametrize("length", [0, 5, 100, -1])
def test_refuses_a_truncated_file(path, length):
    path.write_bytes(SHIPPED.read_bytes()[:length])
    assert "damaged" in refusal(path, weights=path)


def test_refuses_any_flipped_bit(path):
    data = SHIPPED.read_bytes()
    rng = np.random.default_rng(0)
    for at in [*rng.integers(2500, size=150), *rng.integers(len(data), size=20)]:
        changed = bytearray(data)
        changed[at] ^= 1 << rng.integers(8)
        path.write_bytes(changed)
        refusal(path, weights=path)


def test_never_unpickles(path, tmp_path):
    class Touch:
        def __reduce__(self):
            return open, (str(tmp_path / "touched"), "w")

    path.write_bytes(pickle.dumps(Touch()))
    assert "not a safetensors file" in refusal(path, weights=path)
    assert not (tmp_path / "touched").exists()


def test_refuses_another_programs_tensors(path):
    safetensors.numpy.save_file({"weight": np.zeros(3)}, path)
    assert "not written by `complt train`" in refusal(path, weights=path)


def test_refuses_a_later_format_by_name(path, monkeypatch):
    shipped = read_weights(SHIPPED)
    with monkeypatch.context() as later:
        later.setattr(weights_module, "FORMAT_VERSION", 2)
        write_weights(path, shipped)
    assert "format version '2'" in refusal(path, weights=path)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"label_sets": BOXMAN[:3]}, "do not fit"),
        ({"learner": "dqn"}, "do not fit"),
        ({"learner": "ppo"}, "unknown learner 'ppo'"),
        ({"tensors": {"weight": np.array([np.nan])}}, "NaN"),
        ({"progress": {"updates": 4}}, "a checkpoint"),
    ],
)
def test_refuses_a_sound_file_with_the_wrong_contents(path, change, cause):
    write_weights(path, replace(read_weights(SHIPPED), **change))
    assert cause in refusal(path, weights=path)


def mismatch_on(world):
    return mismatch(None, RegionGrid(world).label_sets, world.markers)


def test_names_the_label_set_that_the_weights_cannot_read():
    world = load_world("boxman1")
    assert mismatch_on(world) is None
    assert "not trained for `a`" in mismatch_on(load_world("nested"))
    repainted = replace(world, markers={ITEMS["b"]: Marker((255, 0, 0), "star")})
    assert "another marker or floor for `blue & circle`" in mismatch_on(repainted)


def test_the_worked_example_is_mv(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "examples")
    primitives = load_tile_primitives(policies="own_policies:make")
    assert isinstance(primitives, Primitives) and not isinstance(primitives, PinnablePrimitives)
    assert evaluate(primitives, RandomBoards(), 100).exactly_mv == 100


@pytest.mark.parametrize(
    ("policies", "cause"),
    [
        ("faulty_policies", "module:factory"),
        ("absent_policies:make", "PYTHONPATH"),
        ("faulty_policies:absent", "no attribute 'absent'"),
        ("faulty_policies:fail", "ZeroDivisionError"),
        ("faulty_policies:Partial", "lacks observe, values"),
        ("faulty_policies:Sizeless", "pixels_per_cell"),
        ("faulty_policies:Listed", "tuple of frozensets"),
    ],
)
def test_refuses_a_faulty_factory(tmp_path, monkeypatch, policies, cause):
    (tmp_path / "faulty_policies.py").write_text(
        "def fail(): 1 / 0\n"
        "class Partial: label_sets, pixels_per_cell = [['a']], 4\n"
        "class Listed(Partial): observe = values = print\n"
        "class Sizeless(Listed): pixels_per_cell = 0\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    assert cause in refusal(policies, policies=policies)


def test_run_takes_own_policies_as_an_object(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "examples")
    from own_policies import make

    mission = partial(run, "boxman1", "F(blue & !square)", pins=False)
    result = mission(policies=make())
    assert result.satisfied and result.observation == "camera"
    assert result.path == mission(policies="own_policies:make").path
    for wrong, cause in ((object(), "lacks label_sets"), (type(make()), "not the class")):
        with pytest.raises(InputError, match=cause):
            mission(policies=wrong)


def test_refuses_weights_and_policies_together():
    assert "not both" in refusal("a:b", weights=SHIPPED, policies="a:b")
