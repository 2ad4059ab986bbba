"""Serves the console from a thread. This module imports the extra only when it is asked to."""

import importlib.util
import socket
import threading
from typing import TYPE_CHECKING

from complt_ros.errors import ErrorCode, InputError

if TYPE_CHECKING:
    from complt_ros.console.robot import Robot
    from complt_ros.console.world_editor import WorldEditor


def require_extra() -> None:
    for module in ("cryptography", "starlette", "uvicorn", "wsproto"):
        if not importlib.util.find_spec(module):
            advice = "in the clone, run `make setup`, or `pip install '.[console]'`"
            raise InputError(ErrorCode.BAD_OPTION, f"the console needs {module}: {advice}")


class Server:
    """It listens as soon as it is made. Port 0 is any free one. `url` includes the token.

    It serves HTTPS if it has a `certificate`. Off loopback, it makes one if it has none.
    """

    def __init__(
        self,
        editor: "WorldEditor",
        robot: "Robot",
        host: str,
        port: int,
        certificate: str = "",
        key: str = "",
    ) -> None:
        import uvicorn

        from complt_ros.console import access, credentials
        from complt_ros.console.app import make_app
        from complt_ros.console.endpoints import Endpoints

        token = credentials.token()
        name = socket.gethostname() if host in ("", "0.0.0.0", "::") else host
        self._advice = ""
        if key and not certificate:
            raise InputError(ErrorCode.BAD_OPTION, "the console has a key, but no certificate")
        listener = _listen(host, port)
        port = listener.getsockname()[1]
        if not (certificate or access.is_loopback(host)):
            certificate = str(own := credentials.own_certificate(name))
            self._advice = f"\nIts certificate's SHA-256 is {credentials.fingerprint(own)}"
        scheme = "https" if certificate else "http"
        self.url = f"{scheme}://{f'[{name}]' if ':' in name else name}:{port}/?token={token}"
        options = uvicorn.Config(
            make_app(Endpoints(editor, robot), host, port, token),
            ws="wsproto",
            log_level="warning",
            lifespan="off",
            proxy_headers=False,
            timeout_graceful_shutdown=1,
            ssl_certfile=certificate or None,
            ssl_keyfile=key or None,
        )
        try:
            options.load()
        except OSError as error:
            listener.close()
            message = f"the console cannot use the certificate {certificate} and its key: {error}"
            raise InputError(ErrorCode.BAD_OPTION, message) from None
        self._server = uvicorn.Server(options)
        self._thread = threading.Thread(target=self._server.run, args=([listener],), daemon=True)
        self._thread.start()

    @property
    def greeting(self) -> str:
        return f"The console is at {self.url}{self._advice}"

    def close(self) -> None:
        self._server.should_exit = True
        self._thread.join()


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
    except (OSError, OverflowError, UnicodeError) as error:
        message = f"the console cannot listen on port {port} of {host}: {error}"
        raise InputError(ErrorCode.BAD_OPTION, message) from None
