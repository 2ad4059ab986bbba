import json

import PIL.Image
import pytest

from complt_ros import load_world
from complt_ros.cli import main
from support.driving import judge


def complt(capsys, *words):
    status = main([str(word) for word in words])
    return status, *capsys.readouterr()


def test_each_formula_gets_a_json_line_and_failures_stop_nothing(capsys):
    formulas = ["F(", "F(purple & square)", "GF blue & GF white"]
    status, out, err = complt(capsys, "run", "boxman1", *formulas, "--json", "--laps", 2)
    bad, impossible, patrol = records = [json.loads(line) for line in out.splitlines()]
    assert status == 2 and len(err.splitlines()) == 2
    assert [record["status"] for record in records] == ["error", "no_plan", "satisfied"]
    assert bad.keys() == impossible.keys() == patrol.keys() and "column" in bad["message"]
    assert patrol["formula"] == "(G F blue) & (G F white)" and patrol["cycle"]
    assert patrol["path"][patrol["cycle_start"]] == patrol["path"][-1]


def test_a_plan_shows_its_pins_and_without_them_there_may_be_none(capsys, tmp_path):
    world = tmp_path / "row.yaml"  # no policy leads back to free space
    world.write_text("resolution: 1\ngrid: |\n  @.a\nlegend: {a: [a]}\n")
    status, out, _ = complt(capsys, "plan", world, "F(a & X !a)")
    assert status == 0 and "pinned" in out
    status, out, err = complt(capsys, "plan", world, "F(a & X !a)", "--no-pins")
    assert (status, out) == (1, "") and "pins" in err


def test_long_work_says_what_it_does_and_ends_at_the_time_limit(capsys):
    explosive = "G(blue <-> " + "X " * 30 + "(purple & square))"
    status, _, err = complt(capsys, "plan", "boxman1", f"F({explosive})", "--time-limit", 2.5)
    assert status == 1 and err.splitlines()[-2:] == [
        "complt: planning for 2 s: translating the formula",
        "complt: no plan: no plan was found within the time limit of 2.5 s",
    ]


def test_ts_prints_one_json_line(capsys):
    status, out, _ = complt(capsys, "ts", "nested", "--json")
    system = json.loads(out)
    assert status == 0 and (len(system["states"]), len(system["transitions"])) == (6, 9)
    assert system["transitions"][0].keys() == {"from", "to", "policies"}


def test_a_missing_world_fails_every_formula(capsys):
    status, out, err = complt(capsys, "plan", "nowhere.yaml", "F a", "F b", "--json")
    assert status == 2 and "nowhere.yaml" in err
    assert [json.loads(line)["status"] for line in out.splitlines()] == ["error"] * 2


@pytest.mark.parametrize(("suffix", "animated"), [("png", False), ("gif", True)])
def test_plots_are_numbered_by_formula(capsys, tmp_path, suffix, animated):
    words = ["run", "boxman1", "F purple", "F white", "--plot", tmp_path / f"p.{suffix}"]
    assert complt(capsys, *words)[0] == 0
    for number in (1, 2):
        with PIL.Image.open(tmp_path / f"p-{number}.{suffix}") as picture:
            assert (picture.n_frames > 1) == animated


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["run", "boxman1", "F blue", "--plot", "p.docx"], "docx"),
        (["run", "boxman1", "F blue", "--weights", "none.safetensors"], "none.safetensors"),
        (["up", "boxman1", "--namespace", "two words"], "namespace"),
        (["up", "boxman1", "--params-file", "turtlebot9"], "turtlebot4"),
        (["send", "F a", "--laps", "-1"], "laps"),
    ],
)
def test_bad_input_exits_2_before_any_work(capsys, words, cause):
    status, out, err = complt(capsys, *words)
    assert (status, out) == (2, "") and cause in err


def test_the_wheeled_robot_reports_its_true_path_and_takes_parameters(capsys):
    formula = "F(mailroom & F kitchen) & G !lab"
    records = []
    for more in ([], ["-p", "max_speed:=0.8", "-p", "pose_noise=0.02"]):
        assert main(["run", "office", formula, "--robot", "wheeled", "--json", *more]) == 0
        records.append(json.loads(capsys.readouterr().out))
        judged = judge(load_world("office"), records[-1]["path"], formula, "G !lab")
        assert judged.satisfied and judged.safe and records[-1]["collisions"] == 0
        assert records[-1]["word"] == [sorted(letter) for letter in judged.word]
    assert records[1]["seconds"] < 0.8 * records[0]["seconds"]


@pytest.mark.parametrize(
    "words, cause",
    [
        (["--robot", "wheeled", "-p", "max_sped:=1"], "did you mean max_speed?"),
        (["--robot", "wheeled", "-p", "max_speed:=fast"], "max_speed must be a float"),
        (["--robot", "wheeled", "-p", "max_speed:=99"], "max_speed must be from"),
        (["-p", "max_speed:=1"], "only for the wheeled robot"),
    ],
)
def test_a_bad_parameter_is_named(words, cause, capsys):
    assert main(["run", "nested", "F a", *words]) == 2
    assert cause in capsys.readouterr().err


def test_an_option_may_stand_between_the_world_and_the_formula(capsys):
    status, out, _ = complt(capsys, "plan", "office", "--json", "F kitchen")
    assert status == 0 and json.loads(out)["formula"] == "F kitchen"
