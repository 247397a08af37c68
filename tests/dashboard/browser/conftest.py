"""Any console error or outside request fails a test that uses `page`."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from service.app import create_app
from service.demo import server
from tests.dashboard.browser.looking import PHONE
from tests.real_data import unavailable

PATIENCE_MS = 60_000


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium-headless-shell") or shutil.which("chromium")
    if not path:
        unavailable("neither chromium-headless-shell nor chromium is on the PATH")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-gpu", "--disable-component-update"]
        yield playwright.chromium.launch(executable_path=path, args=quiet)


@pytest.fixture
def site(monkeypatch, request, clock):
    """The demo's server while it is still empty, and its runtime. A test may give a sub-path."""
    apps, root = [], getattr(request, "param", "")

    def create(settings):
        apps.append(create_app(settings.model_copy(update={"root_path": root}), clock))
        return apps[0]

    monkeypatch.setattr(server, "create_app", create)
    monkeypatch.setattr(server, "log_config", lambda level: None)
    with server.scratch_server(0) as url:
        yield url + root, apps[0].state.runtime


@pytest.fixture
def address(site):
    return site[0]


@pytest.fixture
def page(browser, address):
    """A form that is refused answers 4xx, which Chromium logs; a test lists those it expects."""
    context = browser.new_context(base_url=address, viewport=PHONE)
    context.set_default_timeout(PATIENCE_MS)
    page, errors, requests = context.new_page(), [], []
    page.refusals = []
    page.on("console", lambda line: line.type == "error" and errors.append(line.text))
    page.on("pageerror", lambda error: errors.append(str(error)))
    page.on("request", lambda request: requests.append(request.url))
    page.on(
        "dialog", lambda box: box.accept() if box.type == "confirm" else errors.append(box.message)
    )
    yield page
    context.close()
    assert len(errors) == len(page.refusals), errors
    assert all(f"status of {code}" in e for code, e in zip(page.refusals, errors, strict=True))
    assert [url for url in requests if not url.startswith((address, "data:", "file:"))] == []
