"""JSON of absurd shape is refused before it is built. The memory is in benchmarks/."""

import json

import pytest
from pydantic import ValidationError

from benchmarks.oversized_files import JUNK
from h2sched.base.errors import InputError
from h2sched.readers import limits
from h2sched.readers.formats.json_shape import json_shape
from service.backtests.documents import BacktestRequest
from service.history.columns import HistoryColumns
from service.history.routes import HistoryRequest
from service.web import parsing
from service.web.problems import faults_of
from tests.readers.made_up import frame, local, read
from tests.service.calls import refused

JSON = {"Content-Type": "application/json"}
ROWS = 30_000
COLUMNS = {
    "time": ["2024-01-01T00:00Z"] * ROWS,
    "electricity_price": [41, None, 0.1] * (ROWS // 3),
    "hydrogen_price": [2.5] * ROWS,
    "wind_capacity_factor": [0.5] * ROWS,
    "availability": None,
}
REQUEST = {"timezone": "UTC", "start": "2024-01-01", "controllers": ["steady"], "history": COLUMNS}


def test_the_shape_counts_what_is_outside_strings_over_many_pieces():
    record = {"time": "2024-01-01T00:00Z", "note": '\\"[{,:', "values": [1704067200, 0.5]}

    shape = json_shape(json.dumps([record] * 5000, indent=1).encode())

    assert (shape.depth, shape.longest, shape.lists, shape.objects) == (3, 5000, 5001, 5000)
    assert (shape.values, shape.keys, shape.texts, shape.times) == (30_000, 15_000, 10_000, 10_000)


@pytest.mark.parametrize(
    ("route", "field"),
    [
        ("POST /backtest", "volumes_kg"),
        ("POST /backtest", "history"),
        ("PUT /contracts/plant-a/history", "time"),
        ("PUT /contracts/other", "volumes_kg"),
        ("POST /schedule", "electricity_price"),
        ("PUT /deliveries/2027-01-01", "hpa_kg"),
        ("POST /models", "provenance"),
    ],
)
@pytest.mark.parametrize(
    ("junk", "size", "what"), [("{}", 70_000, "lists and"), ("unknown keys", 1_210_000, "fields")]
)
def test_every_route_refuses_junk_by_its_count(untouched, route, field, junk, size, what):
    body = b'{"%b":%b}' % (field.encode(), JUNK[junk](size))

    assert what in refused(untouched.request(*route.split(), content=body, headers=JSON), 422)


def test_numbers_without_times_are_refused_by_their_count(untouched):
    body = b'{"history":{"time":%b}}' % JUNK["0"](4_100_000)

    assert "0 could be times" in refused(untouched.post("/backtest", content=body), 422, "history")


@pytest.mark.parametrize(
    ("junk", "size", "what"), [("0", 210_000, "values"), ("one wide text", 2**21, "bytes")]
)
def test_options_are_small_beside_a_history_and_in_a_form(untouched, junk, size, what):
    options = b'{"controllers":%b}' % JUNK[junk](size)
    form = {"history": b"time", "options": options}

    assert what in refused(untouched.post("/backtest", content=options), 422)
    assert what in refused(untouched.post("/backtest", files=form), 422)


@pytest.mark.parametrize(
    ("kind", "document"),
    [(BacktestRequest, REQUEST), (HistoryRequest, {"history": COLUMNS}), (HistoryColumns, COLUMNS)],
)
def test_a_long_history_is_parsed_as_pydantic_would_parse_it_whole(kind, document):
    content = json.dumps(document).encode()
    assert content.count(b",") > parsing.MAX_VALUES

    parsed, whole = parsing.parse(kind, content), kind.model_validate_json(content, strict=True)

    assert (parsed, parsed.model_fields_set) == (whole, whole.model_fields_set)


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"hydrogen_price": [2.5] * (ROWS - 1) + ["2"]}, f"history.hydrogen_price[{ROWS - 1}]"),
        ({"hydrogen_price": [True] * ROWS}, "history.hydrogen_price[0]"),
        ({"hydrogen_price": [float("nan")] * ROWS}, "history.hydrogen_price[0]"),
        ({"hydrogen_price": [2.5]}, "history.hydrogen_price"),
        ({"wind": [0.5] * ROWS}, "history.wind"),
    ],
)
def test_a_fault_in_a_long_history_is_named_by_its_place(change, field):
    content = json.dumps(REQUEST | {"history": COLUMNS | change}).encode()

    with pytest.raises(ValidationError) as caught:
        parsing.parse(BacktestRequest, content)

    assert [fault.field for fault in faults_of(caught.value)] == [field]


def test_a_long_history_that_is_cut_off_is_invalid_json():
    with pytest.raises(InputError, match=r"Invalid JSON.*line 1"):
        parsing.parse(BacktestRequest, json.dumps(REQUEST).encode()[:-100])


@pytest.mark.parametrize("junk", ["{}", "[]", '"ab"', "unknown keys", "one wide text"])
def test_a_file_of_junk_is_too_much_for_its_times(untouched, monkeypatch, junk):
    monkeypatch.setattr(limits, "MAX_JSON_MEMORY", 100_000)
    files = {"history": b'{"time":%b}' % JUNK[junk](20_000), "options": b'{"timezone": "UTC"}'}

    assert "for the 0 times" in refused(untouched.post("/backtest", files=files), 413)


@pytest.mark.parametrize("orient", ["records", "split", "index", "columns"])
def test_a_historys_times_alone_pay_for_its_memory(monkeypatch, orient):
    """So a file of any length passes."""
    table = frame().set_index("time") if orient == "index" else local(frame())
    content = table.to_json(orient=orient, double_precision=15, date_format="iso")
    expected = read(content).digest()
    monkeypatch.setattr(limits, "MAX_JSON_MEMORY", 0)

    assert read(content).digest() == expected
