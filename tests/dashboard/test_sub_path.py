import re

import pytest
from fastapi.routing import iter_route_contexts
from fastapi.testclient import TestClient

from h2sched.base.errors import InputError
from service.access.keys import create_key
from service.settings import Settings
from service.sub_path import OWN_FOLDERS
from tests.dashboard.pages import CONTRACT_PAGE, figures, forms_of, model_with, text_of
from tests.service.calls import in_process, ok, post_day, put_contract, submit

ROOT = "/plants/h2"


@pytest.fixture(params=["setting", "setting, stripped", "server", "server, stripped"])
def proxied(request, ledger_url, clock, queued_for_good):
    """A client of the service, and one that reaches it only through the sub-path."""
    by_server = "server" in request.param
    with in_process(ledger_url, clock, root_path="" if by_server else ROOT) as direct:

        async def proxy(scope, receive, send):
            assert scope["path"].startswith(ROOT)
            path = scope["path"].removeprefix(ROOT if "stripped" in request.param else "")
            root = ROOT * by_server
            await direct.app({**scope, "path": root + path, "root_path": root}, receive, send)

        yield direct, TestClient(proxy, "http://127.0.0.1", client=("127.0.0.1", 1))


def test_every_address_that_the_service_gives_out_is_under_its_sub_path(proxied):
    direct, browser = proxied
    ok(put_contract(direct))
    ok(post_day(direct, "2027-01-11"))
    job = ok(submit(direct, wait=0))["id"]
    model = model_with(scored=False, reservation=False)

    created = browser.post(f"{ROOT}/models", content=model.to_json())

    assert created.headers["location"] == f"{ROOT}/models/{model.version}"
    assert ok(browser.get(f"{ROOT}/openapi.json"))["servers"] == [{"url": ROOT}]
    assert browser.get(f"{ROOT}/status/").url.path == f"{ROOT}/status"
    pages = ["", "/", "/docs", "/ui/new-contract", "/ui/models", f"/ui/models/{model.version}"]
    pages += ["/ui/backtests", f"/ui/backtests/{job}", "/ui/sign-in"]
    pages += [CONTRACT_PAGE + end for end in ("", "/edit", "/forecast", "/days/2027-01-11")]
    for path in pages:
        page = browser.get(ROOT + path)
        text_of(page)
        links = re.findall(r'(?:href|src|action|data-progress)="([^#].*?)"', page.text)
        assert [link for link in links if not link.startswith(f"{ROOT}/")] == [], path
    chart = figures(browser.get(ROOT + CONTRACT_PAGE).text)["Daily delivery"]
    assert chart["layout"]["meta"]["link"] == f"{ROOT}{CONTRACT_PAGE}/days/"


def test_signing_in_under_a_sub_path_returns_to_the_page_and_keeps_the_cookie_there(proxied):
    direct, browser = proxied
    secret = create_key(direct.app.state.runtime, "ada", "admin")
    form = forms_of(browser.get(f"{ROOT}/ui/models"))[f"{ROOT}/ui/sign-in"]

    page = browser.post(f"{ROOT}/ui/sign-in", data=form | {"key": secret})

    assert (page.status_code, page.url.path) == (200, f"{ROOT}/ui/models")
    assert [cookie.path for cookie in browser.cookies.jar] == [ROOT]
    browser.post(f"{ROOT}/ui/sign-out", data=forms_of(page)[f"{ROOT}/ui/sign-out"])
    assert not browser.cookies


def test_the_setting_is_tidied_and_refuses_what_is_no_path_or_one_of_the_services_own(
    monkeypatch, empty
):
    for given, meant in (("h2/", "/h2"), ("/", ""), ("/schedules", "/schedules")):
        monkeypatch.setenv("H2SCHED_ROOT_PATH", given)
        assert Settings.from_environment().root_path == meant
    for given in ("https://example.org/h2", "/a/../b", "/schedule"):
        monkeypatch.setenv("H2SCHED_ROOT_PATH", given)
        with pytest.raises(InputError, match=r"H2SCHED_ROOT_PATH: .*/h2sched"):
            Settings.from_environment()
    folders = {route.path.split("/")[1] for route in iter_route_contexts(empty.app.routes)}
    assert folders - {""} == OWN_FOLDERS
