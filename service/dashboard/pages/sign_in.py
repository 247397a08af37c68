"""Signing in with an API key, and out."""

import re

from fastapi import Request, Response

from service.access.authentication import authenticate
from service.access.callers import LOCAL
from service.dashboard.fields import SIGN_IN
from service.dashboard.forms import Form
from service.dashboard.rendering import page_router, redirect, render
from service.dashboard.sessions import forget_key, remember_key
from service.dashboard.submissions import Posted, PostedKey
from service.web.parameters import CurrentRuntime

router = page_router("/ui")
_OWN_PAGE = re.compile(r"/ui/[\w./?=&%-]+", re.ASCII)


@router.get("/sign-in")
def sign_in_page(request: Request) -> Response:
    return render(request, "sign_in.html", form=Form(SIGN_IN))


@router.post("/sign-in")
def sign_in(runtime: CurrentRuntime, request: Request, posted: PostedKey) -> Response:
    form = Form(SIGN_IN, posted.values)
    with form.checking():
        secret = form.document()["key"]
        caller = authenticate(runtime, request, secret)
        back = posted.values.get("next", "")
        response = redirect(back if _OWN_PAGE.fullmatch(back) else "/")
        if caller is not LOCAL:
            remember_key(request, response, secret)
        return response
    if form.status == 401:
        form.errors["key"] = form.problems.pop()
    return render(request, "sign_in.html", form.status, form=form)


@router.post("/sign-out")
def sign_out(request: Request, posted: Posted) -> Response:
    response = redirect("/")
    forget_key(request, response)
    return response
