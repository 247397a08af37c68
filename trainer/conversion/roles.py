"""What a file is given for: one of the four flags of `convert`, or a series by its name."""

from typing import Literal

from h2sched.market.series import SERIES

Role = str
Subject = Literal["prices", "wind", "solar", "hydrogen", "other"]
"""What a heading may say that its values are."""

FLAGS: dict[Role, str] = {
    "prices": "electricity_price",
    "hydrogen": "hydrogen_price",
    "wind": "wind_capacity_factor",
    "solar": "solar_capacity_factor",
}
SERIES_OF = FLAGS | {name: name for name in SERIES if name not in FLAGS.values()}
ROLE_OF = {name: role for role, name in SERIES_OF.items()}


def subject_of(role: Role) -> str:
    """The subject of the headings that would suit it. An outcome has that of its forecast."""
    series = SERIES[SERIES_OF[role]]
    if series.unit in ("per MWh", "per tonne"):
        return "prices"
    return ROLE_OF[series.outcome_of] if series.outcome_of else role
