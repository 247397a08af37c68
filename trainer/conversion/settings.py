"""What the user asked of a conversion, and where it reports."""

from dataclasses import dataclass, field

from h2sched.readers.options import Notify, ReadOptions

DEFAULT_TURBINE = "V90/2000"
"""The size of the default plant, and among the most widely built turbines."""
DEFAULT_HUB_HEIGHT_M = 100.0
RECIPES = ("annual", "trailing")
NO_MARKET = "none"
"""What `--hydrogen` takes for a history with no hydrogen price."""


@dataclass(frozen=True)
class ConversionSettings:
    say: Notify
    """Receives what was recognised."""
    warn: Notify
    read: ReadOptions = field(default_factory=ReadOptions)
    timezone: str | None = None
    capacity_mw: float | None = None
    turbine: str = DEFAULT_TURBINE
    hub_height_m: float = DEFAULT_HUB_HEIGHT_M
    wind_height_m: float | None = None
    seed: int = 0
