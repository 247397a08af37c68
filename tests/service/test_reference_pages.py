from pathlib import Path

import pytest

from h2sched.contract import Contract
from h2sched.market.series import SERIES
from h2sched.plant import Plant, PlantState
from service.backtests.documents import JobOptions
from service.schedule.documents import ScheduleRequest
from service.settings import Settings

DOCS = Path(__file__).resolve().parents[2] / "docs"


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("contracts.md", list(Contract.model_fields)),
        ("plant.md", [*Plant.model_fields, *PlantState.model_fields]),
        ("data.md", list(SERIES)),
        ("api.md", [*ScheduleRequest.model_fields, *JobOptions.model_fields]),
        ("operations.md", [f"H2SCHED_{name.upper()}" for name in Settings.model_fields]),
    ],
)
def test_every_field_and_setting_is_in_the_docs(page, names):
    text = (DOCS / page).read_text()

    assert [name for name in names if f"`{name}`" not in text] == []
