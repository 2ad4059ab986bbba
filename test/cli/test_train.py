import json

import pytest
from PIL import Image, ImageDraw

from complt_ros.cli import main

WORLD = """
resolution: 0.5
grid: |
  @.d.
  k..h
legend: {d: dock, k: kitchen, h: [hazard, dock]}
markers:
  - {labels: dock, colour: orange, shape: triangle}
  - {labels: kitchen, picture: cup.png}
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "flat.yaml").write_text(WORLD)
    (tmp_path / "bare.yaml").write_text("resolution: 0.5\ngrid: |\n  @.\n")
    cup = Image.new("RGB", (40, 40), "navy")
    ImageDraw.Draw(cup).pieslice((4, -8, 36, 36), 0, 180, "ivory")
    cup.save(tmp_path / "cup.png")
    return tmp_path


def test_trains_for_a_worlds_own_markers_and_runs_from_them(capsys):
    assert main(["train", "flat.yaml", "--updates", "150", "--episodes", "50", "--json"]) == 0
    out, err = capsys.readouterr()
    assert json.loads(out)["unseen_boards"]["exactly_mv"] >= 48
    assert "150/150" in err

    weights = ["--weights", "flat.safetensors"]
    assert main(["run", "flat.yaml", "F hazard & G !kitchen", "--json", *weights]) == 0
    assert json.loads(capsys.readouterr().out)["observation"] == "camera"
    assert main(["eval", "flat.yaml", "--own-board", "--episodes", "20", *weights]) == 0
    assert "own board: 100.00% reached the goal" in capsys.readouterr().out
    assert main(["eval", "boxman1", *weights]) == 2
    assert "flat.safetensors: not trained for `blue & circle`" in capsys.readouterr().err


@pytest.mark.parametrize("floor", ["grey", "{picture: wood.png}"])
def test_training_uses_the_worlds_floor(capsys, folder, floor):
    wood = Image.new("RGB", (48, 48), "peru")
    for top in range(0, 48, 12):
        ImageDraw.Draw(wood).rectangle((0, top, 48, top + 3), "saddlebrown")
    wood.save(folder / "wood.png")
    (folder / "hall.yaml").write_text(f"{WORLD}floor: {floor}\n")
    assert main(["train", "hall.yaml", "--updates", "150", "--episodes", "40", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["unseen_boards"]["exactly_mv"] >= 38
    mission = ["F hazard & G !kitchen", "--weights", "hall.safetensors"]
    assert main(["run", "hall.yaml", *mission]) == 0
    assert "from the camera" in capsys.readouterr().out
    assert main(["run", "flat.yaml", *mission]) == 2
    assert "trained on another marker or floor" in capsys.readouterr().err


def test_a_world_that_cannot_have_tiles_is_refused_at_once(capsys):
    for command in (["train", "office"], ["run", "office", "F lab", "--observation", "camera"]):
        assert main(command) == 2
        assert "too small for that" in (error := capsys.readouterr().err)
        assert "complt train" not in error


def test_the_dqn_reports_on_the_worlds_board(capsys, folder):
    assert (
        main(["train", "flat.yaml", "--learner", "dqn", "--updates", "2", "--episodes", "2"]) == 0
    )
    assert "own board" in capsys.readouterr().out
    assert [path.name for path in folder.glob("flat.s*")] == ["flat.safetensors"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("bare.yaml", "no labels"),
        ("--device cuda", "only for --learner dqn"),
        ("--learner dqn --device abacus", "'abacus'"),
        ("--learner dqn --device cuda:99", "'cuda:99'"),
        ("--learner dqn --checkpoint cup.png", "cup.png: damaged"),
        ("--learner dqn --checkpoint boxman.safetensors", "cannot also be"),
        ("-o cup.png/weights", "cannot write"),
        ("-o .", "cannot write"),
    ],
)
def test_bad_input_exits_2(capsys, arguments, cause):
    assert main(["train", *arguments.split()]) == 2
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize("option", ["--updates=0", "--seed=-1", "--minutes=nan", "--episodes=x"])
def test_a_bad_number_exits_2(capsys, option):
    with pytest.raises(SystemExit, match="2"):
        main(["train", option])
    assert repr(option.partition("=")[2]) in capsys.readouterr().err
