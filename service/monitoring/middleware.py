"""Give each request an id, a line in the log and a place in the latency histogram."""

import logging
import re
import secrets
import time
from http import HTTPMethod

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from h2sched.base.errors import InputError
from service.monitoring.instruments import Instruments
from service.monitoring.logs import request_id
from service.web.problems import faults_of, problem_response

_log = logging.getLogger("service.requests")
_USABLE_ID = re.compile(rb"[A-Za-z0-9._:=-]{1,128}")
_PROBES = ("/healthz", "/readyz")


class Observe:
    """Plain ASGI: Starlette's `BaseHTTPMiddleware` would cost more than planning the day."""

    def __init__(self, app: ASGIApp, instruments: Instruments) -> None:
        self._app, self._instruments = app, instruments

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        given = dict(scope["headers"]).get(b"x-request-id", b"")
        identity = given if _USABLE_ID.fullmatch(given) else secrets.token_hex(8).encode()
        token = request_id.set(identity.decode())
        began, status = time.perf_counter(), 0

        async def send_marked(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                marks = [(b"x-request-id", identity), (b"x-content-type-options", b"nosniff")]
                message["headers"] = [*message.get("headers", ()), *marks]
            await send(message)

        try:
            await self._app(scope, receive, send_marked)
        except Exception:
            _log.exception("request failed")
            if status:
                raise
            fault = InputError("the service failed; its log has the cause under this request_id")
            await problem_response(500, faults_of(fault))(scope, receive, send_marked)
        finally:
            self._record(scope, status, time.perf_counter() - began)
            request_id.reset(token)
        return None

    def _record(self, scope: Scope, status: int, seconds: float) -> None:
        # Labels come from closed sets, or a scanner could grow the registry without end.
        route = getattr(scope.get("route"), "path", "other")
        method = scope["method"] if scope["method"] in HTTPMethod.__members__ else "other"
        self._instruments.request_seconds.labels(method, route, status).observe(seconds)
        caller = scope.get("state", {}).get("caller")
        fields = {
            "method": scope["method"],
            "path": scope["path"],
            "status": status,
            "duration_ms": round(seconds * 1000, 2),
            "caller": caller and caller.name,
            "client": (scope.get("client") or [None])[0],
        }
        level = logging.DEBUG if route in _PROBES and status == 200 else logging.INFO
        _log.log(level, "request", extra={"fields": fields})
