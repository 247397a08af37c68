import pytest

from h2sched.base.errors import InputError
from h2sched.readers import read_day


def short_day(extra_heading, last_price):
    rows = [f"2027-01-11T{hour:02}:00Z,{40 + hour},1" for hour in range(22)]
    rows.append(f"2027-01-11T22:00Z,{last_price},1")
    with pytest.raises(InputError) as caught:
        read_day("\n".join([f"time,electricity_price,{extra_heading}", *rows]).encode(), "UTC")
    return caught.value.message


def test_a_short_day_says_which_rows_were_left_out():
    assert "(line 23: left out 1 row(s) after this" in short_day("other", "")


def test_a_heading_is_not_taken_for_rows_that_were_left_out():
    assert "left out" not in short_day("left out", 50)
