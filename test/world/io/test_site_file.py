import pytest

from complt_ros import load_world
from support.worlds import GRID, edited, refusal

SITE = """\
signals:
  call: {topic: ward/call}
  cleaning: {}
  low: {topic: battery, type: sensor_msgs/msg/BatteryState, field: percentage,
        on_below: 0.2, off_above: 0.8, urgent: true}
actions:
  load: {when: 'kitchen & !loaded', sets: loaded, confirm: Put the tray on}
  unload: {when: loaded, clears: loaded, confirm: Take the tray}
  photo: {action: take_photo, type: my_msgs/action/Photo, goal: {zoom: 2}, timeout: 20, retries: 1}
rules: ['G !blue']
"""


def written(folder, text):
    (folder / "world.yaml").write_text(GRID + text)
    return folder / "world.yaml"


def test_a_site_is_read_and_a_signal_has_hysteresis(tmp_path):
    site = load_world(written(tmp_path, SITE)).site
    assert site.facts == {"call", "cleaning", "low", "load", "unload", "photo", "loaded"}
    assert [action.name for action in site.actions_for(frozenset(["unload"]))] == ["load", "unload"]
    values = [False]
    for reading in (0.5, 0.1, 0.5, 0.9, 0.5):
        values.append(site.signals[2].value_of(reading, values[-1]))
    assert values[1:] == [False, True, True, False, False]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("cleaning:", "kitchen:", "used twice: it is already a label"),
        ("sets: loaded", "sets: call", "used twice: it is already a signal"),
        ("kitchen & !loaded", "kitchen & blue", "can never run"),
        ("sets: loaded, ", "", "no action that can run sets `loaded`"),
        ("when: loaded", "when: F loaded", "cannot use F"),
        ("when: loaded", "when: laoded", "did you mean loaded"),
        ("['G !blue']", "['G !blue', 'GF blue']", "contradict each other"),
        ("G !blue", "G(call -> X blue)", "X counts regions"),
        ("off_above: 0.8", "off_above: 0.1", "both on and off"),
        ("my_msgs/action/Photo", "Photo", "a type, such as"),
        ("ward/call", "ward call", "a ROS name"),
        ("retries: 1", "retries: -1", "a whole number"),
        ("confirm: Take the tray", "timeout: 2", "give one of"),
        ("signals:\n", "signals:\n" + "".join(f"  s{i}: {{}}\n" for i in range(40)), "limit of 40"),
    ],
)
def test_a_bad_site_is_refused_with_the_cause(tmp_path, old, new, words):
    assert words in refusal(written(tmp_path, edited(SITE, old, new)))
