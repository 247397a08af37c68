"""Send a model to a running service."""

import httpx

from h2sched.base.errors import InputError
from h2sched.model import Model


def models_url(service: str) -> str:
    """Where to post, given the service's address with or without `/models`."""
    try:
        url = httpx.URL(service)
    except httpx.InvalidURL:
        url = httpx.URL()
    if url.scheme not in ("http", "https") or not url.host:
        raise InputError(
            "must be the service's address, such as http://127.0.0.1:8000", "--publish"
        )
    return str(url.copy_with(path=url.path.rstrip("/").removesuffix("/models") + "/models"))


def publish(model: Model, url: str, api_key: str | None) -> None:
    """Publishing the same model twice is harmless, so a failed connection is tried again."""
    headers = {"Content-Type": "application/json"}
    if api_key:
        if not (api_key.isascii() and api_key.isprintable()):
            raise InputError("holds characters that no key has", "H2SCHED_API_KEY")
        headers["Authorization"] = f"Bearer {api_key}"
    try:
        with httpx.Client(transport=httpx.HTTPTransport(retries=3), timeout=30) as client:
            answer = client.post(url, content=model.to_json(), headers=headers)
    except httpx.HTTPError as error:
        raise InputError(f"could not reach {url}: {error}", "--publish") from None
    try:
        document = dict(answer.json())
    except (ValueError, TypeError):
        document = {}
    if not answer.is_success or document.get("version") != model.version:
        reason = document.get("detail", "it does not look like an h2sched service")
        cure = "; set H2SCHED_API_KEY to an admin key" if answer.status_code in (401, 403) else ""
        raise InputError(f"{url} answered {answer.status_code}: {reason}{cure}", "--publish")
