"""The route parameters that admit a caller, before any of the request's body is read."""

from typing import Annotated

from fastapi import Depends, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.security import HTTPBearer

from service.access.authentication import authenticate
from service.access.callers import Caller, Role
from service.web.parameters import runtime_of


class Gate(HTTPBearer):
    def __init__(self, role: Role) -> None:
        super().__init__(
            scheme_name="ApiKey",
            description="From `h2sched keys create`. Not needed on loopback until a key exists.",
            auto_error=False,
        )
        self.role = role

    async def __call__(self, request: Request) -> Caller:  # type: ignore[override]
        bearer = await super().__call__(request)
        secret = bearer.credentials.strip() if bearer else None
        caller = await run_in_threadpool(authenticate, await runtime_of(request), request, secret)
        caller.authorise(self.role, request.path_params.get("contract_id"))
        return caller


Viewer = Annotated[Caller, Depends(Gate("viewer"))]
Operator = Annotated[Caller, Depends(Gate("operator"))]
Admin = Annotated[Caller, Depends(Gate("admin"))]
