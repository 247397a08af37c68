"""Say what an amendment does to the periods that are over."""

from sqlalchemy import Connection

from service.contracts.lookup import Account
from service.runtime import Runtime
from service.status.documents import PeriodSummary
from service.status.progress import closed_results

_FIGURES = {
    "volume_kg": "volume {:,.1f} to {:,.1f} kg",
    "delivered_kg": "delivered {:,.1f} to {:,.1f} kg",
    "shortfall_kg": "shortfall {:,.1f} to {:,.1f} kg",
    "missed_kg": "missed duties {:,.1f} to {:,.1f} kg",
    "hpa_income": "income {:,.2f} to {:,.2f} {currency}",
    "shortfall_penalty": "penalty {:,.2f} to {:,.2f} {currency}",
    "days_below_minimum": "days below the minimum {} to {}",
}


def closed_period_warnings(
    runtime: Runtime, connection: Connection, before: Account, after: Account
) -> list[str]:
    results = {each.period: each for each in closed_results(runtime, connection, after)}
    changed = [
        f"{old.period} ({changes})"
        for old in closed_results(runtime, connection, before)
        if (changes := _changes(old, results.get(old.period), after.contract.currency))
    ]
    if not changed:
        return []
    return [
        f"The last amendment changed {len(changed)} closed period(s): {'; '.join(changed)}. If "
        "that was not meant, save the terms that they had again, and then the change with a later "
        "effective_from."
    ]


def _changes(old: PeriodSummary, new: PeriodSummary | None, currency: str) -> str:
    if new is None:
        return f"was {old.state}, and is not a period of the new terms"
    changes = [f"{old.state} to {new.state}"] if old.state != new.state else []
    for name, wording in _FIGURES.items():
        was, now = getattr(old, name), getattr(new, name)
        if round(was - now, 2):
            changes.append(wording.format(was, now, currency=currency))
    return ", ".join(changes)
