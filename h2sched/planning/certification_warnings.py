"""What certification did to a day's plan, and what the plan does to its month."""

from collections.abc import Iterator

from h2sched.certification.accounting import account
from h2sched.certification.balance import MonthBalance
from h2sched.certification.hours import Hours
from h2sched.planning.decision import Decision

_NOTICEABLE_MWH = 0.005


def certification_warnings(decision: Decision, after: MonthBalance, hours: Hours) -> Iterator[str]:
    """`after` includes the day."""
    if (matching := decision.matching) is None:
        return
    rules, usage = matching.rules, decision.dispatch.usage
    strict_mwh = account(rules, hours, usage).unmatched_mwh[hours.strict].sum()
    day_mwh = MonthBalance(month=after.month).plus(rules, hours, usage).balance_mwh
    beyond_mwh = max(-day_mwh - matching.credit_mwh, 0)
    if strict_mwh >= _NOTICEABLE_MWH:
        yield (
            f"The plan draws {strict_mwh:,.2f} MWh that does not qualify as renewable, within each "
            "hour's emission limit, since that is worth uncertified_cost_per_kg."
        )
    if beyond_mwh >= _NOTICEABLE_MWH:
        yield (
            f"{after.month} has drawn {-after.balance_mwh:,.2f} MWh more than it has generated, "
            f"and its later days are not trusted to make up {beyond_mwh:,.2f} MWh of that. Its "
            f"hydrogen so far can bear {after.tolerated_mwh:,.2f} MWh that does not qualify."
        )
