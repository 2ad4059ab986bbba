import base64
import json
import shutil
import ssl
import time
from contextlib import closing
from http.client import HTTPSConnection
from itertools import combinations
from urllib.parse import urlsplit

import pytest
import shapely

from complt_ros import InputError, load_world
from complt_ros.console.access import Access
from complt_ros.console.importing import read_regions
from complt_ros.console.rooms import propose_rooms
from complt_ros.console.world_editor import WorldEditor
from complt_ros.state_folder import state_folder
from complt_ros.world.io.world_file import world_path
from support.console import ask, console
from support.worlds import write_world

COMMENTED = """\
# The ground floor.
map: map.yaml  # from SLAM
start: [0.5, 0.5, 0.0]
regions:
  # To be removed.
  - labels: [dock]
    polygon: [[1, 1], [1.8, 1], [1.8, 2], [1, 2]]
  # Mind the step.
  - labels: lab
    polygon: [[3, 0.2], [3.8, 0.2], [3.8, 1], [3, 1]]  # measured
# Set by the cleaners.
signals:
  cleaning: {}
actions:
  load: {when: lab, confirm: Put it on}
"""


@pytest.fixture
def served(tmp_path):
    with console(file := write_world(tmp_path, COMMENTED)) as url:
        yield url, file, ask(url, "/api/world")[1]


def saved(url, world, address="save"):
    return ask(url, f"/api/{address}", {"draft": world["draft"], "digest": world["digest"]})


def live(url, condition):
    deadline = time.monotonic() + 60
    while not condition(state := ask(url, "/api/live")[1]):
        assert time.monotonic() < deadline, state
        time.sleep(0.02)
    return state


def test_saving_keeps_the_comments_and_what_was_not_changed(served):
    url, file, world = served
    assert saved(url, world)[0] == 200 and file.read_text() == COMMENTED
    draft = world["draft"]
    draft["regions"] = [
        draft["regions"][1] | {"dwell": 2},
        {"labels": ["no: #1"], "stop": [0.6, 2]},
    ]
    draft["signals"]["call"] = {"urgent": True}
    draft["rules"] = ["G(cleaning -> !lab)"]
    assert saved(url, world)[0] == 200
    text = file.read_text()
    edited = load_world(file)
    assert all(line[line.index("#") :] in text for line in COMMENTED.splitlines() if "#" in line)
    assert text.index("# Mind the step") < text.index("labels: lab")
    assert edited.labels == {"lab", "no: #1"} and edited.areas[0].dwell == 2
    assert edited.site.urgent == {"call"} and len(edited.site.rules) == 1


def test_the_seconds_of_an_action_can_be_set_and_outlast_other_edits(served):
    url, file, world = served
    world["draft"]["actions"]["load"]["seconds"] = 12.5
    status, world = saved(url, world)
    assert status == 200 and world["draft"]["actions"]["load"]["seconds"] == 12.5
    world["draft"]["actions"] = {"fill": world["draft"]["actions"]["load"] | {"retries": 1}}
    assert saved(url, world)[0] == 200
    assert load_world(file).site.action("fill").seconds == 12.5
    assert "seconds: 12.5" in file.read_text()


def test_a_change_made_elsewhere_and_a_bad_draft_are_never_written(served):
    url, file, world = served
    world["draft"]["regions"][0]["polygon"] = [[1, 1], [2, 2], [2, 1], [1, 2]]
    assert saved(url, world, "check")[1][0]["level"] == "error" and saved(url, world)[0] == 400
    world = ask(url, "/api/world")[1]
    world["draft"]["objects"] = {"tag": {"detector": "os:system"}}
    assert "only in the file" in saved(url, world)[1]["error"] and file.read_text() == COMMENTED
    world["draft"]["objects"] = {}
    file.write_text(COMMENTED + "# New.\n")
    assert saved(url, world)[0] == 409 and file.read_text().endswith("# New.\n")


def test_the_check_finds_a_stop_in_a_wall(served):
    url, _, world = served
    world["draft"]["regions"][0]["stop"] = [1.79, 1.5]
    world["draft"]["robot_radius"] = 0.3
    found = saved(url, world, "check")[1]
    assert [(f["level"], f["at"]) for f in found] == [("problem", [1.79, 1.5])]


def test_other_origins_hosts_and_files_are_refused(served):
    url, _, _ = served
    stop = {"engaged": True}
    assert ask(url, "/api/stop", stop, Origin="http://other.example")[0] == 403
    assert ask(url, "/api/stop", stop, Origin="null")[0] == 403
    assert ask(url, "/api/stop", stop, Content_Type="text/plain")[0] == 415
    assert ask(url, "/api/world", Host="other.example")[0] == 403
    assert ask(url, "/api/camera", Sec_Fetch_Site="cross-site")[0] == 403
    assert ask(url, "/api/live", Upgrade="websocket", Origin="http://other.example")[0] == 403
    assert ask(url, "/../server.py")[0] == 404 and ask(url, "/api/pause", {"x": 1})[0] == 400
    assert not ask(url, "/api/live")[1]["stopped"]
    assert ask(url, "/api/stop", stop, Origin=url.partition("/?")[0])[0] == 200
    on_a_network = Access(None, "0.0.0.0", 1, "token")
    assert on_a_network._is_own("192.0.2.1:1") and not on_a_network._is_own("other.example:1")


def test_loopback_needs_the_token_too_and_only_the_user_can_read_it(tmp_path):
    with console(write_world(tmp_path)) as url:
        bare, _, token = url.partition("?token=")
        assert ask(bare, "/")[0] == ask(bare, "/api/live?token=%C3%A9")[0] == 401
        assert ask(bare, "/api/stop", {"engaged": False})[0] == 401
        assert ask(bare, f"/?token={token}")[0] == 303 and ask(url, "/api/live")[0] == 200
        key = {"Sec_WebSocket_Key": "A" * 22 + "==", "Sec_WebSocket_Version": "13"}
        upgrade = key | {"Upgrade": "websocket", "Connection": "Upgrade"}
        assert ask(bare, "/api/stop", **upgrade)[0] == 403
        assert ask(url, "/api/stop", Origin="http://other.example", **upgrade)[0] == 403
        assert ask(url, "/api/stop", **upgrade)[0] == 101
    file = state_folder() / "console/token"
    assert file.read_text() == token and file.stat().st_mode & 0o777 == 0o600


def status_over_https(url, trusted):
    context = ssl.create_default_context(cafile=trusted)
    parts = urlsplit(url)
    with closing(HTTPSConnection(parts.netloc, context=context, timeout=60)) as connection:
        connection.request("GET", f"/?{parts.query}")
        response = connection.getresponse()
        return parts.scheme, response.status, "Secure" in response.getheader("Set-Cookie")


def test_off_loopback_it_serves_https_with_its_own_certificate_or_the_users(tmp_path, monkeypatch):
    monkeypatch.setattr("complt_ros.console.access.is_loopback", lambda host: False)
    world = write_world(tmp_path)
    own = state_folder() / "console/127.0.0.1.pem"
    with console(world) as url:
        assert status_over_https(url, own) == ("https", 303, True)
        assert own.stat().st_mode & 0o777 == 0o600
    users = own.rename(tmp_path / "users.pem")
    with console(world, certificate=str(users)) as url:
        assert status_over_https(url, users) == ("https", 303, True) and not own.exists()
    with pytest.raises(InputError, match="cannot use the certificate .*world"):
        console(world, certificate=str(world)).__enter__()


def test_saving_the_site_and_a_restart_keep_the_open_jobs_paused(tmp_path):
    job = {"formula": "F load", "laps": 1, "mode": "queue", "priority": 0, "standby": False}
    with console(file := write_world(tmp_path, COMMENTED)) as url:
        world = ask(url, "/api/world")[1]
        ask(url, "/api/speed", {"factor": 20})
        ask(url, "/api/send", job)
        ask(url, "/api/send", job | {"formula": "F dock"})
        pose = live(url, lambda state: state["status"]["question"])["pose"]
        world["draft"]["regions"][0]["dwell"] = 1
        assert saved(url, world)[0] == 200
        state = ask(url, "/api/live")[1]
        assert state["status"]["paused"] and len(state["status"]["jobs"]) == 2
        assert state["pose"] == pytest.approx(pose, abs=0.05)
    with console(file) as url:
        ask(url, "/api/world")
        ask(url, "/api/speed", {"factor": 20})
        assert ask(url, "/api/pause", {"paused": False})[0] == 200
        live(url, lambda state: state["status"]["question"])
        ask(url, "/api/confirm", {"action": "load", "done": True})
        live(url, lambda _: [job["code"] for job in ask(url, "/api/history")[1]] == [0, 0])


def test_a_rehearsal_waits_for_a_person_and_is_in_the_history(served):
    url, _, _ = served
    plan = ask(url, "/api/preview", {"text": "load at the lab", "english": True, "standby": False})[
        1
    ]
    assert [(visit["name"], visit["then"]) for visit in plan["visits"]] == [("lab", ["load"])]
    ask(url, "/api/speed", {"factor": 20})
    job = {"formula": plan["formula"], "laps": 1, "mode": "queue", "priority": 0, "standby": False}
    assert ask(url, "/api/send", job) == (200, 1)
    assert live(url, lambda state: state["status"]["question"])["pose"][0] > 3
    assert ask(url, "/api/confirm", {"action": "load", "done": True})[0] == 200
    live(url, lambda _: ask(url, "/api/history")[1][0]["ended"])
    assert ask(url, "/api/replay?job=1")[1]["outcome"] == "satisfied"
    assert b"load succeeded" in ask(url, "/api/csv?job=1")[1]


def test_a_rehearsal_and_its_preview_allow_for_the_poses_error(tmp_path):
    with console(write_world(tmp_path, COMMENTED), pose_error=0.45) as url:
        ask(url, "/api/world")
        shown = ask(url, "/api/preview", {"text": "F lab", "english": False, "standby": False})[1]
        assert "a pose_error of 0.45 m leaves no way" in shown["no_plan"]
        job = {"formula": "F lab", "laps": 1, "mode": "queue", "priority": 0, "standby": False}
        ask(url, "/api/send", job)
        live(url, lambda _: any(job["ended"] for job in ask(url, "/api/history")[1]))
        assert "pose_error" in ask(url, "/api/replay?job=1")[1]["message"]


def test_a_bare_map_gets_a_world_file_of_its_own(tmp_path):
    for name in ("hospital_map.yaml", "hospital_map.png"):
        shutil.copy(world_path("hospital").with_name(name), tmp_path)
    with console(tmp_path / "hospital_map.yaml") as url:
        world = ask(url, "/api/world")[1]
        data = base64.b64encode(b"name,x,y\ndesk,2,3\n").decode()
        world["draft"]["regions"] = ask(url, "/api/import", {"name": "a.csv", "data": data})[1]
        assert saved(url, world)[0] == 200
    assert load_world(tmp_path / "hospital_map_world.yaml").labels == {"desk"}


def test_proposed_rooms_part_at_the_doors_and_do_not_overlap():
    world = load_world("hospital")
    rooms = [shapely.Polygon(room["polygon"]) for room in propose_rooms(world, [])]
    for area in world.areas[1:6]:
        assert max((r & area.shape).area / (r | area.shape).area for r in rooms) > 0.6, area.labels
    assert all((a & b).area < 0.02 for a, b in combinations(rooms, 2))
    assert not propose_rooms(world, rooms)


def feature(kind, coordinates, **properties):
    return {"properties": properties, "geometry": {"type": kind, "coordinates": coordinates}}


def test_a_route_graph_gives_poses_and_a_polygon_keeps_its_name():
    features = [
        feature("Point", [1, 2], id=3, frame="map"),
        feature("MultiLineString", [[[1, 2], [3, 4]]], id=4, startid=3, endid=5),
        feature("Polygon", [[[0, 0], [1, 0], [0, 1], [0, 0]]], name="ward"),
    ]
    assert read_regions("a.geojson", json.dumps({"features": features}).encode()) == [
        {"labels": ["node3"], "stop": [1, 2]},
        {"labels": ["ward"], "polygon": [[0, 0], [1, 0], [0, 1]]},
    ]


@pytest.mark.parametrize(
    "text", ["name,x,y,yaw\ncafé,1.5,2,0\n", "\ufeffName;X;Y;Yaw\r\ncafé;1,5;2;0\r\n;;;\r\n"]
)
def test_a_spreadsheet_gives_the_same_poses_as_plain_csv(text):
    assert read_regions("a", text.encode()) == [{"labels": ["café"], "stop": [1.5, 2, 0]}]


def test_tabs_and_a_typeset_minus_are_read():
    data = "name\tx\ty\nward, east\t\u22121,5\t2\n".encode()
    assert read_regions("a.csv", data) == [{"labels": ["ward, east"], "stop": [-1.5, 2]}]


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"desk,1,2\n", "must name the columns"),
        (b"name,x,y\ndesk,1,5,2,5\n", "no more cells"),
        (b"name,x,y\ndesk,near,2\n", "a:2: x: expected a number"),
        (b"name,x,y\ncaf\xe9,1,2\n", "not UTF-8"),
        (b"Places of the ward\nname,x,y\ndesk,1,2\n", "must name the columns"),
    ],
)
def test_a_bad_import_names_the_cause(data, words):
    with pytest.raises(InputError, match=words):
        read_regions("a", data)


def test_the_name_of_a_file_gives_its_format():
    with pytest.raises(InputError, match="A.JSON: cannot be read as GeoJSON"):
        read_regions("A.JSON", b"name,x,y\ndesk,1,2\n")
    with pytest.raises(InputError, match="cannot be read as GeoJSON"):
        read_regions("a.geojson", b'{"features": [3]}')


def test_a_world_in_json_with_tabs_is_edited_and_stays_json(tmp_path):
    world = {"map": "map.yaml", "regions": [{"labels": "door 🚪", "stop": [1, 1]}]}
    file = write_world(tmp_path, json.dumps(world, indent="\t")).rename(tmp_path / "site.json")
    editor = WorldEditor(str(file))
    _, draft, digest = editor.current()
    editor.save(draft | {"robot_radius": 0.1}, digest)
    assert json.loads(file.read_bytes()) == world | {"robot_radius": 0.1}
