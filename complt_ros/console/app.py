"""The console's web application."""

import json
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.middleware import Middleware
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import BaseRoute, Mount, Route, WebSocketRoute
from starlette.staticfiles import StaticFiles
from starlette.websockets import WebSocket, WebSocketDisconnect

from complt_ros.console.access import Access
from complt_ros.console.endpoints import Endpoints
from complt_ros.console.world_editor import ChangedElsewhereError
from complt_ros.errors import CompltError

_AT_ONCE = ("post_stop", "get_live")  # They do not wait for a thread that slow requests may hold.


def make_app(endpoints: Endpoints, host: str, port: int, token: str) -> Starlette:
    names = [name for name in dir(endpoints) if name.startswith(("get_", "post_"))]
    routes: list[BaseRoute] = [_route(name, getattr(endpoints, name)) for name in names]
    routes.append(WebSocketRoute("/api/stop", partial(_take_stops, endpoints)))
    routes.append(Mount("/", StaticFiles(directory=Path(__file__).parent / "static", html=True)))
    return Starlette(
        routes=routes, middleware=[Middleware(Access, host=host, port=port, token=token)]
    )


async def _take_stops(endpoints: Endpoints, socket: WebSocket) -> None:
    """The page sends `stop` until the answer is `stopped`. Any other text only gets an answer."""
    await socket.accept()
    with suppress(WebSocketDisconnect):
        async for text in socket.iter_text():
            if text == "stop":
                endpoints.post_stop(True)
            is_confirmed = text == "stop" and endpoints.get_live()["stopped"]
            await socket.send_text("stopped" if is_confirmed else "heard")


def _route(name: str, method: Callable[..., Any]) -> Route:
    verb, _, address = name.partition("_")

    async def answer(request: Request) -> Response:
        try:
            given = await request.json() if verb == "post" else dict(request.query_params)
            result = (
                method(**given) if name in _AT_ONCE else await run_in_threadpool(method, **given)
            )
        except CompltError as error:
            status = 409 if isinstance(error, ChangedElsewhereError) else 400
            return _json({"error": error.message}, status)
        except (
            TypeError,
            ValueError,
            LookupError,
            AttributeError,
            OverflowError,
            RecursionError,
        ) as error:
            return _json({"error": f"the request cannot be read: {error!r:.300}"}, 400)
        return result if isinstance(result, Response) else _json(result, 200)

    return Route(f"/api/{address}", answer, methods=[verb.upper()])


def _json(value: object, status: int) -> Response:
    return Response(json.dumps(value), status, media_type=JSONResponse.media_type)
