"""A console on a free port of this machine, and requests to it."""

import json
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from urllib.parse import urlsplit

from complt_ros.console.rehearsed_robot import RehearsedRobot
from complt_ros.console.server import Server
from complt_ros.console.world_editor import WorldEditor


@contextmanager
def console(world, pose_error=0.0, **certificate):
    editor = WorldEditor(str(world))
    with closing(RehearsedRobot(editor.target, pose_error)) as robot:
        with closing(Server(editor, robot, "127.0.0.1", 0, **certificate)) as server:
            yield server.url


def ask(url, address, body=None, **headers):
    """The status, and the answer as JSON or else as bytes."""
    sent = {"Content-Type": "application/json"} | {
        k.replace("_", "-"): v for k, v in headers.items()
    }
    parts = urlsplit(url)
    sent = {"Authorization": f"Bearer {parts.query.removeprefix('token=')}"} | sent
    with closing(HTTPConnection(parts.netloc, timeout=60)) as connection:
        data = None if body is None else json.dumps(body)
        connection.request("POST" if data else "GET", address, data, sent)
        response = connection.getresponse()
        is_json = "json" in response.getheader("Content-Type", "")
        return response.status, json.load(response) if is_json else response.read()
