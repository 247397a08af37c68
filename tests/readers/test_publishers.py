"""Each publisher's layout gives the values that were written into it."""

import numpy as np
import pytest

from h2sched.base.errors import InputError
from tests.readers.publishers_files import (
    IN_EUROS,
    PRICE_FILES,
    PRICES,
    SHARES,
    UTC,
    WIND_FILES,
    File,
    converted,
    xml,
    xml_series,
)

FILES = {
    f"{file.role}: {name}": file
    for files in (PRICE_FILES, WIND_FILES)
    for name, file in files.items()
}


@pytest.mark.parametrize("name", FILES)
def test_a_publishers_file_gives_its_values_at_their_times(name):
    file = FILES[name]
    table = converted(file, file.text.encode())
    assert list(table.index) == list(UTC)
    np.testing.assert_allclose(table.iloc[:, 0], PRICES if file.role == "prices" else SHARES)


def prices_in(text):
    return converted(File("prices", text), text.encode())["electricity_price"].tolist()


def test_an_omitted_position_repeats_the_last_price_only_in_a_curve_that_says_so():
    points = [10, None, None, 40, *[None] * 21]
    assert prices_in(xml(xml_series(points, IN_EUROS))) == [10] * 3 + [40] * 22
    with pytest.raises(InputError, match="line 3: 'Price' has a hole"):
        prices_in(xml(xml_series(points, IN_EUROS, curve="A01")))


def test_a_refusal_from_entsoe_is_passed_on():
    answer = xml(
        "<Reason><text>Nothing found</text></Reason>", root="Acknowledgement_MarketDocument"
    )
    with pytest.raises(InputError, match="ENTSO-E answered 'Nothing found'"):
        prices_in(answer)
