"""Who is at the browser.

The key itself is kept in a cookie that scripts cannot read. No replica holds any state, and a
revoked key is signed out at once. The API takes no cookie, so another site can reach only the
pages' forms, and those need a token that is derived from the key.
"""

import hmac
from typing import Annotated

from fastapi import Depends, Request, Response
from fastapi.concurrency import run_in_threadpool

from service.access.authentication import authenticate, is_cross_site
from service.access.callers import Caller, Role
from service.refusals import Forbidden
from service.sub_path import root_of
from service.web.parameters import runtime_of

COOKIE = "h2sched_key"


class PageGate:
    """Admits by the cookie, or by a Bearer key as the API does, before any body is read."""

    def __init__(self, role: Role) -> None:
        self.role = role

    async def __call__(self, request: Request) -> Caller:
        scheme, _, bearer = request.headers.get("authorization", "").partition(" ")
        secret = bearer.strip() if scheme.lower() == "bearer" else request.cookies.get(COOKIE)
        caller = await run_in_threadpool(authenticate, await runtime_of(request), request, secret)
        caller.authorise(self.role, request.path_params.get("contract_id"))
        return caller


Viewer = Annotated[Caller, Depends(PageGate("viewer"))]
Operator = Annotated[Caller, Depends(PageGate("operator"))]
Admin = Annotated[Caller, Depends(PageGate("admin"))]


def form_token(request: Request) -> str:
    """Empty where nobody is signed in, since there is then no session to ride on."""
    secret = request.cookies.get(COOKIE, "").encode(errors="replace")
    return hmac.new(secret, b"h2sched form", "sha256").hexdigest() if secret else ""


def check_origin(request: Request) -> None:
    """Where the browser vouches for the origin, a proxy may rewrite the Host header."""
    if request.headers.get("sec-fetch-site") != "same-origin" and is_cross_site(request):
        raise Forbidden(
            "this form was sent from another site, so nothing was changed. If it was not, "
            "have the proxy pass the Host header on"
        )


def check_token(request: Request, given: str) -> None:
    if not hmac.compare_digest(given.encode(errors="replace"), form_token(request).encode()):
        raise Forbidden(
            "this form is not from your present sign-in, so nothing was changed; "
            "open its page again"
        )


def remember_key(request: Request, response: Response, secret: str) -> None:
    """Until the browser closes. Lax, so that a link in an alert opens signed in."""
    # Behind a proxy that ends TLS, the browser's Origin knows the scheme better than we do.
    secure = request.headers.get("origin", str(request.url)).startswith("https:")
    path = root_of(request) or "/"
    response.set_cookie(COOKIE, secret, path=path, httponly=True, samesite="lax", secure=secure)


def forget_key(request: Request, response: Response) -> None:
    response.delete_cookie(COOKIE, root_of(request) or "/")
