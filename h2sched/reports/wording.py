"""Figures as people read them."""

import datetime as dt

NOTHING = "\N{EN DASH}"
_SPACE = "\N{NO-BREAK SPACE}"


def amount(value: float | None, decimals: int = 0) -> str:
    return NOTHING if value is None else f"{value:z,.{decimals}f}"


def kilograms(kg: float) -> str:
    """Whole kilograms, but a small shortfall is not rounded away."""
    return amount(kg) if kg >= 10 or not kg else f"{kg:.3g}"


def flow(kg_per_h: float) -> str:
    return f"{kg_per_h:,g}{_SPACE}kg/h"


def percent(share: float | None, decimals: int = 1) -> str:
    return NOTHING if share is None else f"{100 * share:z,.{decimals}f}{_SPACE}%"


def certified_share(share: float | None) -> str:
    """Never rounded up to all of it."""
    return percent(share if share is None or share > 1 - 1e-6 else min(share, 0.999))


def day(date: dt.date) -> str:
    return f"{date.day}{_SPACE}{date:%b}{_SPACE}{date.year}"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
