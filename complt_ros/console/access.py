"""Who may use the console. It moves a robot, so no other site's page may reach it."""

import ipaddress
import secrets
import socket
from urllib.parse import urlsplit

from starlette.middleware.base import BaseHTTPMiddleware, RequestResponseEndpoint
from starlette.requests import HTTPConnection, Request
from starlette.responses import JSONResponse, PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Receive, Scope, Send
from starlette.websockets import WebSocketClose

_MOST_BYTES = 8_000_000
_COOKIE_LASTS = 365 * 24 * 3600  # seconds
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' blob:; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}


def is_loopback(host: str) -> bool:
    return host == "localhost" or bool((address := _address(host)) and address.is_loopback)


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


class Access(BaseHTTPMiddleware):
    """`host` is the address that the server listens on."""

    def __init__(self, app: ASGIApp, host: str, port: int, token: str) -> None:
        super().__init__(app)
        own = socket.gethostname().lower()
        self._is_local = is_loopback(host)
        self._names = (host.lower(), own, f"{own}.local")
        self._token = token
        self._cookie = f"complt_{port}"

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "websocket" and self._refusal(HTTPConnection(scope)):
            await WebSocketClose()(scope, receive, send)
        else:
            await super().__call__(scope, receive, send)

    async def dispatch(self, request: Request, call_next: RequestResponseEndpoint) -> Response:
        response = self._refusal(request)
        if response is None and "token" in request.query_params:
            response = RedirectResponse("/", 303)
            response.set_cookie(
                self._cookie,
                self._token,
                _COOKIE_LASTS,
                secure=request.url.is_secure,
                httponly=True,
            )
        response = response or await call_next(request)
        response.headers.update(_HEADERS)
        return response

    def _refusal(self, request: HTTPConnection) -> Response | None:
        headers = request.headers
        host = request.headers.get("host", "")
        if not self._is_own(host):
            return _refused(403, "the console does not answer to this host name")
        method = request.scope.get("method")
        is_link = method == "GET" and request.url.path == "/"
        is_foreign = headers.get("sec-fetch-site", "none") not in ("none", "same-origin")
        if urlsplit(headers.get("origin", f"//{host}")).netloc != host or (
            is_foreign and not is_link
        ):
            return _refused(403, "the console refuses requests from other origins")
        offered = (
            request.query_params.get("token", ""),
            request.cookies.get(self._cookie, ""),
            headers.get("authorization", "").removeprefix("Bearer "),
        )
        if not any(secrets.compare_digest(o.encode(), self._token.encode()) for o in offered):
            advice = "open the address with its token, as the console has printed it"
            return PlainTextResponse(f"Please {advice}.", 401) if is_link else _refused(401, advice)
        if method == "POST":
            if headers.get("content-type", "").partition(";")[0] != "application/json":
                return _refused(415, "a request must be JSON")
            if not 0 < int(headers.get("content-length", 0)) <= _MOST_BYTES:
                return _refused(
                    413, f"a request must state its size, of at most {_MOST_BYTES:,} bytes"
                )
        return None

    def _is_own(self, host: str) -> bool:
        """Another site could point its own name at this address, so only known names pass."""
        try:
            name = urlsplit(f"//{host}").hostname or ""
        except ValueError:
            return False
        return is_loopback(name) or (
            not self._is_local and bool(_address(name) or name in self._names)
        )


def _refused(status: int, message: str) -> Response:
    return JSONResponse({"error": message}, status)
