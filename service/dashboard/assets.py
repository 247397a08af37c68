"""Scripts and styles, all from installed packages, and the API docs that are made of them."""

import gzip
import hashlib
from functools import cache
from importlib.resources import files
from pathlib import PurePath

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import HTMLResponse

from service.sub_path import root_of

PAGE_HEADERS = {
    # Plotly and Swagger UI set styles from their scripts; no script may be inline.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; "
    "style-src 'self' 'unsafe-inline'; img-src 'self' data:; form-action 'self'; "
    "base-uri 'none'; frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}
_HOMES = {
    "plotly.min.js": ("plotly", "package_data"),
    "swagger-ui-bundle.js": ("fastapi_swagger", "resources"),
    "swagger-ui.css": ("fastapi_swagger", "resources"),
    **dict.fromkeys(("base.css", "charts.js"), ("h2sched.reports", "static")),
    **dict.fromkeys(
        ("dashboard.css", "dashboard.js", "docs.js", "icon.svg"), ("service.dashboard", "static")
    ),
}
_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_DOCS = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>API · h2sched</title>
<link rel="icon" href="{}">
<link rel="stylesheet" href="{}">
<div id="swagger-ui"></div>
<script src="{}"></script>
<script src="{}"></script>
</html>
"""

router = APIRouter(include_in_schema=False)


def _content(name: str) -> bytes:
    package, folder = _HOMES[name]
    return (files(package) / folder / name).read_bytes()


@cache
def _digest(name: str) -> str:
    return hashlib.sha256(_content(name)).hexdigest()[:12]


@cache
def _compressed(name: str) -> bytes:
    return gzip.compress(_content(name), compresslevel=6)


def asset_url(name: str) -> str:
    """It changes with the content, so a browser may keep what it fetched for good."""
    return f"/ui/static/{name}?v={_digest(name)}"


@router.get("/ui/static/{name}")
def asset(request: Request, name: str, v: str = "") -> Response:
    if name not in _HOMES:
        raise HTTPException(404)
    # During an upgrade, a page of one release may ask a replica of the other.
    keep = "public, max-age=31536000, immutable" if v == _digest(name) else "no-store"
    headers = {"Cache-Control": keep, "Vary": "Accept-Encoding"}
    media_type = _MEDIA_TYPES[PurePath(name).suffix]
    if "gzip" not in request.headers.get("accept-encoding", ""):
        return Response(_content(name), 200, headers, media_type)
    return Response(_compressed(name), 200, headers | {"Content-Encoding": "gzip"}, media_type)


@router.get("/docs")
def api_docs(request: Request) -> Response:
    names = ("icon.svg", "swagger-ui.css", "swagger-ui-bundle.js", "docs.js")
    urls = (root_of(request) + asset_url(name) for name in names)
    return HTMLResponse(_DOCS.format(*urls), headers=PAGE_HEADERS)
