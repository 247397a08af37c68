"""What certification did to a day's plan, and what the plan does to its month."""

from collections.abc import Iterator

from h2sched.certification.accounting import account
from h2sched.certification.balance import MonthBalance
from h2sched.planning.decision import Decision

_NOTICEABLE_MWH = 0.005
_NOTICEABLE_FRACTION = 0.05


def certification_warnings(
    decision: Decision, after: MonthBalance | None, battery_unmatched_fraction: float
) -> Iterator[str]:
    """`after` includes the day."""
    rules, hours = decision.terms.matching_rules, decision.hours
    if not (rules and hours and after):
        return
    strict_mwh = account(rules, hours, decision.dispatch.usage).unmatched_mwh[hours.strict].sum()
    if strict_mwh >= _NOTICEABLE_MWH:
        yield (
            f"The plan draws {strict_mwh:,.2f} MWh that does not qualify as renewable, within each "
            "hour's emission limit, since that is worth uncertified_cost_per_kg."
        )
    if battery_unmatched_fraction >= _NOTICEABLE_FRACTION and hours.hourly[0]:
        yield (
            f"{battery_unmatched_fraction:.0%} of what the battery holds was not charged with "
            "power that is known to qualify. The plan uses it only as far as each hour stays "
            "within the emission limit, and the hydrogen that it makes is not certified."
        )
    if after.balance_mwh < 0 and (beyond_mwh := -decision.qualifying_mwh()) >= _NOTICEABLE_MWH:
        yield (
            f"{after.month} has drawn {-after.balance_mwh:,.2f} MWh more than it has generated, "
            f"and its later days are not trusted to make up {beyond_mwh:,.2f} MWh of that. Its "
            f"hydrogen so far can bear {after.tolerated_mwh:,.2f} MWh that does not qualify."
        )
