"""The meter reading that a contract's page and a day's page both take."""

import datetime as dt

from h2sched.base.dates import Date
from service.access.callers import Caller
from service.dashboard.forms import Form
from service.ledger.deliveries import meter
from service.ledger.documents import MeterReading
from service.runtime import Runtime


class _DatedReading(MeterReading):
    date: Date


def book_reading(runtime: Runtime, caller: Caller, contract_id: str, form: Form) -> dt.date | None:
    """The day that was booked, or None with the faults on `form`."""
    with form.checking():
        reading = _DatedReading.model_validate(form.document())
        return meter(runtime, caller, contract_id, reading.date, reading).date
    return None
