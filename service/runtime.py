"""What one service process holds. Nothing here is lost by a restart or missed by a replica."""

import datetime as dt
import threading
from collections.abc import Callable
from dataclasses import dataclass, field

from h2sched.contract import Contract
from h2sched.market.day import time_zone
from h2sched.model import Model
from service.database.connections import Database
from service.monitoring.instruments import Instruments
from service.settings import Settings
from service.solves import Solves

Clock = Callable[[], dt.datetime]


def utc_now() -> dt.datetime:
    return dt.datetime.now(dt.UTC)


@dataclass(frozen=True)
class Runtime:
    """The first argument of every operation; the second is the `Caller`."""

    settings: Settings
    database: Database
    now: Clock = utc_now
    instruments: Instruments = field(default_factory=Instruments)
    parsed_models: dict[str, Model] = field(default_factory=dict)
    """By version, which is a digest of the content and so can never be out of date."""
    job_submitted: threading.Event = field(default_factory=threading.Event)
    stopping: threading.Event = field(default_factory=threading.Event)
    solves: Solves = field(default_factory=Solves)


def today_in(runtime: Runtime, contract: Contract) -> dt.date:
    return runtime.now().astimezone(time_zone(contract.timezone)).date()
