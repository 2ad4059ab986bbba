"""Files and programs of release 2c5f31d, without ROS."""

import runpy

import numpy as np
import pytest

import complt_ros
from complt_ros.policies.weights_file import read_weights
from support import surface
from support.release import Release

RELEASE = Release("2c5f31d")
FOLDER = RELEASE.folder
MISSIONS = {
    "grid": ["grid.yaml", "F(coffee & F tea) & G !hazard", "--observation", "map"],
    "weights": ["grid.yaml", "F(coffee & F tea) & G !hazard", "--weights", "grid.safetensors"],
    "building": ["building.yaml", 'F("cold room" & F dock) & G !stairs'],
    "own policies": ["boxman1", "F(blue & !square)", "--policies", "own_policies:make"],
}


def mission(name):
    record = surface.json_of("run", *MISSIONS[name])
    kept = {key: record[key] for key in ("formula", "status", "observation", "word")}
    return kept | {"ends": [record["path"][0], record["path"][-1]]}


def world(name):
    loaded = complt_ros.load_world(FOLDER / name)
    return {
        "areas": [
            repr((sorted(a.labels), a.polygon, a.stop, a.stop_yaw, a.dwell)) for a in loaded.areas
        ],
        "markers": {
            " ".join(sorted(k)): repr((m.colour, m.shape)) for k, m in loaded.markers.items()
        },
        "sizes": repr((loaded.robot_radius, loaded.cell_size, tuple(loaded.start))),
        "walls": int(loaded.occupancy.walls.sum()),
        "labels": sorted(loaded.labels),
        "stages": {
            n: [len(g), len(g.edges)] for n, g in complt_ros.transition_systems(loaded).items()
        },
    }


def views():
    """What a user's policies are given on their first call."""
    policies = runpy.run_path(str(FOLDER / "own_policies.py"))["make"]()
    given = []
    observe = policies.observe
    policies.observe = lambda view: (given.append(view), observe(view))
    return policies, given


def dqn_values(file):
    from complt_ros.policies.loading import load_tile_primitives

    global POLICIES
    POLICIES, given = views()
    complt_ros.run("boxman1", "F blue", policies=f"{__name__}:_policies")
    image, _ = complt_ros.GridWorld(complt_ros.load_world("boxman1")).reset()
    view = given[0]
    primitives = load_tile_primitives(file)
    primitives.observe(complt_ros.View(image, view.cell, view.seen, view.known))
    values = primitives.values(view.cell)
    return np.ravel([values.primitives["blue"], values.top, values.bottom]).tolist()


def _policies():
    return POLICIES


@pytest.mark.parametrize("name", ["grid.yaml", "building.yaml"])
def test_world_files_mean_the_same(name):
    assert world(name) == RELEASE.expected("worlds")[name]


@pytest.mark.parametrize("name", MISSIONS)
def test_missions_give_the_same_result(name, monkeypatch):
    monkeypatch.chdir(FOLDER)
    monkeypatch.syspath_prepend(FOLDER)
    found = mission(name)
    expected = RELEASE.expected("missions")[name]
    # On a building's map, a route may enter its goal at the next cell.
    assert np.allclose(found["ends"], expected["ends"], atol=0.06 if name == "building" else 0)
    assert found | {"ends": None} == expected | {"ends": None}


def test_dqn_weights_give_the_same_values(tmp_path):
    values = dqn_values(RELEASE.unpacked("dqn.safetensors", tmp_path))
    assert values == pytest.approx(RELEASE.expected("dqn values"), rel=1e-3)


def test_a_checkpoint_is_resumed(tmp_path):
    checkpoint = RELEASE.unpacked("dqn.checkpoint", tmp_path)
    output = tmp_path / "resumed.safetensors"
    saved = read_weights(checkpoint)
    budget = ["--updates", saved.progress["updates"], "--episodes", 1]
    files = ["--checkpoint", checkpoint, "-o", output]
    surface.json_of("train", FOLDER / "dqn_board.yaml", "--learner", "dqn", *budget, *files)
    for name, tensor in read_weights(output).tensors.items():
        assert np.array_equal(tensor, saved.tensors[f"networks/{name}"])
