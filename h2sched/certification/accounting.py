"""Which power is renewable and which hydrogen is certified: for plans, backtests and reports."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from h2sched.base.quantities import Arrays, BoolArray, FloatArray, IntArray
from h2sched.certification.battery import Battery, Content
from h2sched.certification.hours import Hours
from h2sched.certification.rules import Certification

_DUST_MWH = 1e-6
"""A watt hour, which no meter shows and a solver's rounding may leave."""


@dataclass(frozen=True, eq=False)
class Usage(Arrays):
    """By interval or by hour."""

    generated_mwh: FloatArray
    """Really produced, and so without what was curtailed."""
    drawn_mwh: FloatArray
    """By the site, with the battery's charging and without what its discharge covers."""
    auxiliary_mwh: FloatArray
    """The part of that which makes no hydrogen, such as standby."""
    hydrogen_kg: FloatArray
    charge_mwh: FloatArray | None = None
    discharge_mwh: FloatArray | None = None
    unpowered_mwh: FloatArray | None = None
    """What the hydrogen takes beyond all the power that the meters show."""


def usage_of(flow: Callable[[str], FloatArray]) -> Usage:
    """From a dispatch's flows by name. The site draws what it generates and imports, less what it
    exports."""
    generated_mwh = flow("generated_mwh")
    drawn_mwh = generated_mwh + flow("net_import_mwh")
    drawn_mwh = np.where(drawn_mwh > 1e-12 * (1 + generated_mwh), drawn_mwh, 0.0)
    auxiliary_mwh = np.minimum(flow("standby_mwh"), drawn_mwh)
    others = map(flow, ("hydrogen_kg", "charge_mwh", "discharge_mwh"))
    return Usage(generated_mwh, drawn_mwh, auxiliary_mwh, *others)


@dataclass(frozen=True, eq=False, kw_only=True)
class Account(Usage):
    """By hour. Sums of these are the totals of any span."""

    renewable_mwh: FloatArray
    unmatched_mwh: FloatArray
    """Of what is drawn, as is `renewable_mwh`."""
    moved_mwh: FloatArray
    """Further unmatched power whose emissions the hour bears: what the battery gives back and what
    no meter shows, less what the hour leaves in the battery."""
    kg_co2e: FloatArray
    allowed_kg_co2e: FloatArray
    certified_kg: FloatArray
    failed_kg: FloatArray
    """Hydrogen whose averaging period is over the limit."""
    battery: list[Content]
    """Before the first hour, and after each."""


def account(
    rules: Certification,
    hours: Hours,
    usage: Usage,
    battery: Battery | None = None,
    *,
    repaid: bool = False,
) -> Account:
    """`usage` is by interval. Each calendar month stands alone, but for what the battery holds.

    With `repaid`, every month is taken to go on and generate what it has borrowed.
    """
    used, battery = usage.map(hours.sum), battery or Battery()
    period, nothing = averaging_periods(hours), np.zeros(len(hours.day))
    charge_mwh, discharge_mwh, unpowered_mwh = (
        nothing if mwh is None else mwh
        for mwh in (used.charge_mwh, used.discharge_mwh, used.unpowered_mwh)
    )
    unmatched_mwh = _unmatched_mwh(rules, hours, used, period) * (hours.strict | (not repaid))

    def in_period(by_hour: FloatArray) -> FloatArray:
        return np.bincount(period, by_hour)[period].astype(np.float64)

    # What an averaging period's own hydrogen cannot bear is what it has charged, as far as it has.
    load_mwh = in_period(used.drawn_mwh - charge_mwh + discharge_mwh + unpowered_mwh)
    tolerated_mwh = in_period(rules.tolerated_mwh_per_kg * used.hydrogen_kg)
    excess_mwh = np.maximum(in_period(unmatched_mwh) - np.minimum(load_mwh, tolerated_mwh), 0)
    stored_mwh = np.minimum(unmatched_mwh, charge_mwh)
    stored_mwh *= np.minimum(excess_mwh / np.maximum(in_period(stored_mwh), 1e-12), 1)
    given_mwh, spilled_mwh, back_mwh, contents = battery.follow(
        charge_mwh, stored_mwh, discharge_mwh
    )
    stored_mwh = stored_mwh - back_mwh
    moved_mwh = given_mwh / battery.one_way_efficiency**2 + unpowered_mwh - stored_mwh

    # Renewable power goes to the stacks first, so auxiliaries add emissions and leave the share.
    stacks_mwh = load_mwh + in_period(spilled_mwh - used.auxiliary_mwh)
    other_mwh = np.maximum(in_period(unmatched_mwh - stored_mwh - used.auxiliary_mwh), 0)
    other_mwh += in_period(given_mwh + unpowered_mwh)
    share = np.clip((stacks_mwh - other_mwh) / np.maximum(stacks_mwh, 1e-12), 0, 1)
    fails: BoolArray = in_period(unmatched_mwh + moved_mwh) - tolerated_mwh > _DUST_MWH
    return Account(
        **vars(used),
        renewable_mwh=used.drawn_mwh - unmatched_mwh,
        unmatched_mwh=unmatched_mwh,
        moved_mwh=moved_mwh,
        kg_co2e=rules.kg_co2e_per_mwh * (unmatched_mwh + moved_mwh)
        + rules.other_kg_co2e_per_kg * used.hydrogen_kg,
        allowed_kg_co2e=rules.limit_kg_co2e_per_kg * used.hydrogen_kg,
        certified_kg=used.hydrogen_kg * share * ~fails,
        failed_kg=used.hydrogen_kg * fails,
        battery=contents,
    )


def averaging_periods(hours: Hours) -> IntArray:
    """Each hour's, numbered from 0: the hour itself, or its month's days under monthly matching."""
    begins = hours.hourly | (np.diff(hours.month, prepend=-1) > 0)
    period: IntArray = begins.cumsum() - 1
    return period


def _unmatched_mwh(rules: Certification, hours: Hours, used: Usage, period: IntArray) -> FloatArray:
    """An hour's own generation matches first, and what is spare serves the month's other hours.

    Only timing is ever waived: no month matches more than it generated. Where the spare falls
    short, the averaging periods get in turn what they need to pass, and then the rest.
    """
    lacking_mwh = np.maximum(used.drawn_mwh - used.generated_mwh, 0) * (not rules.grid_is_renewable)
    spare_mwh = np.bincount(hours.month, np.maximum(used.generated_mwh - used.drawn_mwh, 0))
    wanted_mwh = np.bincount(period, lacking_mwh * ~hours.strict)
    tolerated_mwh = np.bincount(period, rules.tolerated_mwh_per_kg * used.hydrogen_kg)
    needed_mwh = np.maximum(wanted_mwh - tolerated_mwh, 0)
    given_mwh, months = np.zeros(len(wanted_mwh)), hours.month[np.unique(period, True)[1]]
    for month, spare in enumerate(spare_mwh):
        own = months == month
        claims_mwh = np.append(needed_mwh[own], (wanted_mwh - needed_mwh)[own])
        met_mwh = np.diff(np.minimum(claims_mwh.cumsum(), spare), prepend=0)
        given_mwh[own] = met_mwh.reshape(2, -1).sum(0)
    left = 1 - given_mwh / np.maximum(wanted_mwh, 1e-12)
    unmatched_mwh = lacking_mwh * np.where(hours.strict, 1, left[period])
    return np.where(np.bincount(period, unmatched_mwh)[period] > _DUST_MWH, unmatched_mwh, 0.0)
