"""The route parameters that admit a caller, before any of the request's body is read."""

from collections.abc import Callable
from typing import Annotated

from fastapi import Depends, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.security import HTTPBearer

from service.access.authentication import authenticate
from service.access.callers import Caller, Role
from service.web.parameters import runtime_of

_READ_ANYWAY_BYTES = 2**16
"""What uvicorn takes of a body before the app asks for it."""


class Gate(HTTPBearer):
    def __init__(self, role: Role) -> None:
        super().__init__(
            scheme_name="ApiKey",
            description="From `h2sched keys create`. Not needed on loopback until a key exists.",
            auto_error=False,
        )
        self.role = role

    async def __call__(self, request: Request) -> Caller:  # type: ignore[override]
        return await run_in_threadpool(await self._admission(request))

    async def _admission(self, request: Request) -> Callable[[], Caller]:
        bearer, runtime = await super().__call__(request), await runtime_of(request)

        def admit() -> Caller:
            caller = authenticate(runtime, request, bearer.credentials.strip() if bearer else None)
            caller.authorise(self.role, request.path_params.get("contract_id"))
            return caller

        return admit


class LateGate(Gate):
    """Gives what admits the caller, for the route to call first of all in its own thread.

    That spares the daily call a change of threads, a fifteenth of its time. It is only put off for
    JSON so short that the server has read it anyway; any other caller is admitted here.
    """

    async def __call__(self, request: Request) -> Callable[[], Caller]:  # type: ignore[override]
        admit, headers = await self._admission(request), request.headers
        most = min(_READ_ANYWAY_BYTES, (await runtime_of(request)).settings.max_body_bytes)
        is_plain = headers.get("content-type") == "application/json" and not any(
            name in headers for name in ("content-encoding", "transfer-encoding")
        )
        if is_plain and int(headers.get("content-length", most + 1)) <= most:
            return admit
        caller = await run_in_threadpool(admit)
        return lambda: caller


Viewer = Annotated[Caller, Depends(Gate("viewer"))]
Operator = Annotated[Caller, Depends(Gate("operator"))]
Admin = Annotated[Caller, Depends(Gate("admin"))]
OperatorOnCall = Annotated[Callable[[], Caller], Depends(LateGate("operator"))]
