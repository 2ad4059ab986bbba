"""`complt_ros.learn`: what it learns, its checkpoints and files, and what it refuses."""

import threading
from dataclasses import replace

import gymnasium
import numpy as np
import pytest
import torch
from gymnasium import spaces

import complt_ros
from complt_ros import Agent, InputError, learn, load_primitives
from complt_ros.policies.goal_network import action_values
from complt_ros.policies.weights_file import read_weights, write_weights
from complt_ros.sim.array_env import ArrayEnv, observation_space
from complt_ros.training import primitive_training
from complt_ros.training.environment import Environments
from complt_ros.training.q_lambda import QLambda, QNetwork
from support.shared import ROOT

LABEL_SETS = (frozenset("a"), frozenset("b"))
SMALL = complt_ros.Learning(hidden=(48, 48), batch=2048)
QUIET = {"progress": False, "settings": SMALL}


class Rings(ArrayEnv):
    """The robot steps round a ring of 12 cells. `a` is 5 cells ahead, and `b` lies on the way."""

    label_sets = LABEL_SETS

    def __init__(self, count=128):
        super().__init__(count, observation_space(0, 2, 12), spaces.Discrete(3, start=-1), 30)
        self.cell = np.zeros(count, int)

    def _restart(self, chosen):
        self.cell[chosen] = 0

    def _move(self, actions):
        self.cell += actions
        return np.zeros(self.num_envs, bool)

    def _observe(self):
        ahead = (np.array([5, 3]) - self.cell[:, None]) % 12
        sensors = np.eye(12)[ahead] / (1 + np.minimum(ahead, 12 - ahead))[..., None]
        return {"state": np.zeros((self.num_envs, 0)), "sensors": sensors, "inside": ahead == 0}


class Single(gymnasium.Env):
    """Its state counts its steps. It is in `a` after the second, and fails in the seventh."""

    label_sets = LABEL_SETS
    observation_space = observation_space(1, 2, 3)
    action_space = spaces.Box(np.float32([-1, 0]), np.float32([1, 4]))

    def __init__(self, **changes):
        vars(self).update(changes)

    def reset(self, *, seed=None, options=None):
        self.steps = -1
        return self.step(None)[0], {}

    def step(self, action):
        self.steps += 1
        seen = {
            "state": [self.steps],
            "sensors": np.zeros((2, 3)),
            "inside": [self.steps == 2, False],
        }
        return seen, 0.0, self.steps == 7, False, {}


def with_space(**parts):
    given = dict(Single.observation_space) | parts
    return Single(observation_space=spaces.Dict({k: v for k, v in given.items() if v is not None}))


def cells_to(primitives, formula):
    env, agent = Rings(1), Agent(primitives, formula)
    seen, cells = env.reset()[0], []
    while True:
        action = agent.act({key: part[0] for key, part in seen.items()})
        if agent.status != "running" or len(cells) > 20:
            return cells
        seen = env.step(np.array([action]))[0]
        cells.append(int(env.cell[0]))


def test_minimum_violation_takes_the_long_way_round_another_region():
    def learned(violation):
        settings = replace(SMALL, violation=violation, margin=0.0)
        return learn(Rings(), steps=200_000, progress=False, settings=settings)

    assert cells_to(learned(1.0), "F a") == [-1, -2, -3, -4, -5, -6, -7]
    assert cells_to(learned(0.0), "F a") == [1, 2, 3, 4, 5]


def test_equal_seeds_give_equal_files_that_load_again(tmp_path):
    for name, seed in (("one", 1), ("same", 1), ("other", 2)):
        learn(Rings(), seed=seed, steps=4000, **QUIET).save(tmp_path / name)
    load_primitives(tmp_path / "one").save(tmp_path / "again")
    one, same, again, other = (
        (tmp_path / n).read_bytes() for n in ("one", "same", "again", "other")
    )
    assert one == same == again != other


def test_a_file_of_your_own_comes_before_the_shipped_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert len(load_primitives("zones").label_sets) == 4
    learn(Rings(), steps=1, **QUIET).save("zones")
    assert load_primitives("zones").label_sets == LABEL_SETS


def test_an_interrupted_run_resumes_from_its_checkpoint(tmp_path, monkeypatch):
    checkpoint, shares, step = tmp_path / "checkpoint", [], QLambda.learn

    def interrupted_once(self, done):
        shares.append(done)
        if len(shares) == 3:
            raise KeyboardInterrupt
        return step(self, done)

    monkeypatch.setattr(QLambda, "learn", interrupted_once)
    monkeypatch.setattr(primitive_training, "CHECKPOINT_SECONDS", 0.0)
    given = {"steps": 4 * SMALL.batch, "checkpoint": checkpoint, **QUIET}
    with pytest.raises(KeyboardInterrupt):
        learn(Rings(), **given)
    learn(Rings(), **given).save(tmp_path / "first")
    learn(Rings(), **given).save(tmp_path / "second")
    assert shares == [0, 0.25, 0.5, 0.5, 0.75]
    assert (tmp_path / "first").read_bytes() == (tmp_path / "second").read_bytes()
    assert read_weights(checkpoint).tensors["optimiser.0.step"] > 3 * SMALL.batch / SMALL.minibatch
    with pytest.raises(InputError, match="not a checkpoint of this"):
        learn(Rings(), seed=1, **given)
    with pytest.raises(InputError, match="a checkpoint, not weights"):
        load_primitives(checkpoint)


def test_a_single_environment_trains_for_its_minutes_and_shows_progress(capsys):
    primitives = learn(Single(), minutes=0.02, settings=SMALL)
    assert {*map(tuple, primitives.actions)} == {(x, y) for x in (-1, 0, 1) for y in (0, 2, 4)}
    assert "100%" in capsys.readouterr().err


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_a_held_action_reports_what_happened_within_it_and_no_reset(mode):
    wrapped = [lambda: gymnasium.Wrapper(Single(dt=0.025))]
    envs = Environments(gymnasium.vector.SyncVectorEnv(wrapped, autoreset_mode=mode), seed=0)
    first, second = (envs.step(np.zeros(1, int)) for _ in range(2))
    assert first.entered.tolist() == [[True, False]] and not first.seen.inside.any()
    assert first.valid and not first.failed and second.failed and second.valid


def test_a_step_that_only_resets_teaches_nothing():
    envs = Environments(Single(), seed=0)
    steps = [envs.step(np.zeros(envs.count, int)) for _ in range(9)]
    assert [(bool(s.failed[0]), bool(s.valid[0])) for s in steps[-3:]] == [(1, 1), (0, 0), (0, 1)]


def test_the_network_gives_the_same_values_with_and_without_torch():
    network = QNetwork(5, (8, 8), 3)
    random = np.random.default_rng(0)
    tensors = {
        n: np.float32(random.uniform(0.1, 1, t.shape)) for n, t in network.state_dict().items()
    }
    network.load_state_dict({name: torch.tensor(own) for name, own in tensors.items()})
    inputs = np.float32(random.normal(size=(4, 5)))
    expected = network(torch.tensor(inputs)).detach().numpy()
    assert action_values(tensors, inputs) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("env", "cause"),
    [
        ("ZoneEnv", "a str is no gymnasium Env"),
        (gymnasium.make("CartPole-v1"), "label_sets: .*tuple of frozensets"),
        (Single(label_sets=("a", "b")), r"label_sets\[0\]: must be a set"),
        (Single(label_sets=(frozenset("a"), frozenset("a"))), "`a` stands twice"),
        (Single(observation_space=spaces.Box(0, 1, (3,))), "must be a Dict"),
        (with_space(inside=None), "lacks the key 'inside'"),
        (with_space(sensors=spaces.Box(0, 1, (3, 3))), r"'sensors' .* \(3, 3\), .* Box\(2, k\)"),
        (with_space(state=spaces.Box(0, 1, (2, 2))), r"'state' .* \(2, 2\)"),
        (with_space(state=spaces.Box(0, 1, (4,))), r"reset gives 'state' the shape \(1,\)"),
        (Single(action_space=spaces.Box(0, 1, (4,))), "up to 3 numbers"),
        (Single(action_space=spaces.Box(0, np.inf, (1,))), "bounded"),
        (Single(lock=threading.Lock()), "cannot be copied"),
    ],
)
def test_an_environment_of_the_wrong_form_is_refused(env, cause):
    with pytest.raises(InputError, match=cause):
        learn(env, steps=1, **QUIET)


@pytest.mark.parametrize("given", [{"minutes": 0}, {"steps": "9"}, {"seed": -1}, {"device": "tpu"}])
def test_a_bad_option_is_refused(given):
    with pytest.raises(InputError, match=next(iter(given))):
        learn(Rings(), **given, **QUIET)


def test_weights_of_another_kind_or_shape_are_refused(tmp_path):
    shipped = ROOT / "complt_ros/data/weights"
    with pytest.raises(InputError, match="from `complt train`"):
        load_primitives(shipped / "boxman.safetensors")
    for given in (
        {"weights": shipped / "zones.safetensors"},
        {"policies": load_primitives("zones")},
    ):
        with pytest.raises(InputError, match="give them to complt_ros.Agent"):
            complt_ros.run("boxman1", "F blue", **given)
    weights = read_weights(shipped / "zones.safetensors")
    tensors = {**weights.tensors, "sizes": np.array([3, 16])}
    write_weights(tmp_path / "changed", replace(weights, tensors=tensors))
    with pytest.raises(InputError, match="do not fit the network"):
        load_primitives(tmp_path / "changed")
