"""Serves the console from a thread. This module imports the extra only when it is asked to."""

import importlib.util
import os
import secrets
import socket
import threading
from typing import TYPE_CHECKING

from complt_ros.errors import ErrorCode, InputError

if TYPE_CHECKING:
    from complt_ros.console.robot import Robot
    from complt_ros.console.world_editor import WorldEditor

_SHORTEST_TOKEN = 16


def require_extra() -> None:
    for module in ("starlette", "uvicorn"):
        if not importlib.util.find_spec(module):
            advice = "in the clone, run `make setup`, or `pip install '.[console]'`"
            raise InputError(ErrorCode.BAD_OPTION, f"the console needs {module}: {advice}")


class Server:
    """It listens as soon as it is made. Port 0 is any free one. `url` includes the token."""

    def __init__(self, editor: "WorldEditor", robot: "Robot", host: str, port: int) -> None:
        import uvicorn

        from complt_ros.console.access import is_loopback
        from complt_ros.console.app import make_app
        from complt_ros.console.endpoints import Endpoints

        token = os.environ.get("COMPLT_CONSOLE_TOKEN", "")
        if token and (len(token) < _SHORTEST_TOKEN or not (token.isascii() and token.isalnum())):
            message = f"COMPLT_CONSOLE_TOKEN needs {_SHORTEST_TOKEN} or more letters and digits"
            raise InputError(ErrorCode.BAD_OPTION, message)
        token = token or ("" if is_loopback(host) else secrets.token_hex(16))
        try:
            family = socket.AF_INET6 if ":" in host else socket.AF_INET
            listener = socket.create_server((host, port), family=family)
        except (OSError, OverflowError, UnicodeError) as error:
            message = f"the console cannot listen on port {port} of {host}: {error}"
            raise InputError(ErrorCode.BAD_OPTION, message) from None
        port = listener.getsockname()[1]
        name = socket.gethostname() if host in ("", "0.0.0.0", "::") else host
        self.url = f"http://{f'[{name}]' if ':' in name else name}:{port}/"
        if token:
            self.url += f"?token={token}"
        app = make_app(Endpoints(editor, robot), host, port, token)
        options = uvicorn.Config(
            app, ws="none", log_level="warning", lifespan="off", timeout_graceful_shutdown=1
        )
        self._server = uvicorn.Server(options)
        self._thread = threading.Thread(target=self._server.run, args=([listener],), daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._server.should_exit = True
        self._thread.join()
