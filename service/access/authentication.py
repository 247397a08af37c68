"""Tell who sent a request: by its key, or by where it comes from while no key exists."""

import ipaddress
import re

from starlette.requests import Request

from service.access.callers import LOCAL, Caller
from service.access.keys import look_up
from service.refusals import Forbidden, Unauthenticated
from service.runtime import Runtime

_CURE = "create one with `h2sched keys create NAME --role admin`"
_HOST = re.compile(r"(?:\[(?P<six>[^]]+)\]|(?P<name>[^:]+))(?::\d+)?")


def authenticate(runtime: Runtime, request: Request, secret: str | None) -> Caller:
    """The caller behind `request`, which presented the key `secret`, if any."""
    keys_exist, caller = look_up(runtime, secret)
    if keys_exist and caller is None:
        raise Unauthenticated(
            "the key is unknown or has been revoked; ask for a new one"
            if secret
            else "this needs an API key; send it as `Authorization: Bearer KEY`"
        )
    if caller is None:
        _check_local(request)
        caller = LOCAL
    request.state.caller = caller
    return caller


def is_loopback(host: str) -> bool:
    if host.lower().removesuffix(".") == "localhost":
        return True
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return False
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


def is_cross_site(request: Request) -> bool:
    """Whether a browser says that another site's page made the request. Other clients never do."""
    if request.headers.get("sec-fetch-site", "none") not in ("none", "same-origin"):
        return True
    origin, host = request.headers.get("origin"), request.headers.get("host", "")
    return origin is not None and origin.partition("://")[2].lower() != host.lower()


def _check_local(request: Request) -> None:
    """Any page open in a browser on this machine can reach loopback, so an address is too little.

    The Host header exposes a foreign name that was pointed at 127.0.0.1.
    """
    if request.client is None or not is_loopback(request.client.host):
        raise Forbidden(f"until a key exists the service answers loopback only; {_CURE}")
    host = _HOST.fullmatch(request.headers.get("host", ""))
    if host is None or not is_loopback(host["six"] or host["name"]):
        raise Forbidden(
            f"until a key exists the Host header must be localhost or a loopback address; {_CURE}"
        )
    if request.method not in ("GET", "HEAD") and is_cross_site(request):
        raise Forbidden(f"until a key exists no other site's page may write here; {_CURE}")
