"""Input past a limit is refused as too large, before it has been built in memory."""

import gzip
import json
import sys

import pandas as pd
import pytest

from benchmarks.oversized_files import OVERSIZED, refuse_in_new_process
from h2sched.readers import TooLargeError, limits
from tests.readers.made_up import csv, frame, local, read, refusal, xlsx, zipped
from tests.readers.publishers_files import PRICE_FILES

CLEAN = local(frame())
XML = PRICE_FILES["ENTSO-E XML, three auctions"].text
REPEATED_TEXT = pd.Categorical.from_codes([0] * 2000, ["x" * 10**5])
FORMATS = {
    "CSV": csv(CLEAN),
    "gzip": gzip.compress(csv(CLEAN).encode()),
    "zip": zipped(a=csv(CLEAN[:50]), b=csv(CLEAN[50:])),
    "xlsx": xlsx(Data=CLEAN),
    "Parquet": CLEAN.to_parquet(),
    "JSON": json.dumps(CLEAN.to_dict("records")),
    "XML": XML,
}


@pytest.mark.parametrize("kind", FORMATS)
@pytest.mark.parametrize(("limit", "value"), [("MAX_BYTES", 3000), ("MAX_ROWS", 90)])
def test_each_format_is_held_to_the_limits(monkeypatch, kind, limit, value):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(TooLargeError, match="more than the limit"):
        read(FORMATS[kind])


@pytest.mark.parametrize(
    ("content", "what"),
    [
        ("a," * 1001, "columns"),
        ("a" * 2**21, "bytes in one line"),
        ("<A_MarketDocument>" + "<a>" * 40, "levels of XML"),
        (XML.replace("<end>2024", "<end>2124"), "rows"),
        (pd.DataFrame({"time": REPEATED_TEXT}).to_parquet(), "bytes"),
    ],
    ids=["wide", "long line", "deep", "a century from one point", "one text shown often"],
)
def test_a_small_file_that_stands_for_a_huge_one_is_too_large(content, what):
    with pytest.raises(TooLargeError, match=what):
        read(content)


def test_xml_entities_are_refused_unexpanded():
    assert "XML entities" in refusal(OVERSIZED["XML entities"]())


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory from /proc")
def test_a_gigabyte_of_gzip_is_refused_in_a_fraction_of_that_memory(tmp_path):
    path = tmp_path / "large"
    path.write_bytes(OVERSIZED["gzip of 1 GiB"]())
    outcome = refuse_in_new_process(path)
    assert "bytes when unpacked" in outcome.message
    assert outcome.peak_mib < 400
