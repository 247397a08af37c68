"""The currency that a file names for its prices: an ISO code, or a sign that several share."""

from collections.abc import Mapping

from h2sched.base.errors import InputError

_DOLLARS = "USD AUD CAD NZD SGD HKD TWD NAD BBD BMD BND BSD BZD FJD GYD JMD KYD LRD SBD SRD TTD XCD"
_PESOS_AND_REAL = "MXN CLP COP ARS UYU DOP CUP BRL"
SHARED_SIGNS = {
    "$": frozenset(f"{_DOLLARS} {_PESOS_AND_REAL}".split()),
    "kr": frozenset({"DKK", "NOK", "SEK", "ISK"}),
    "¥": frozenset({"JPY", "CNY"}),
}


def fits(named: str | None, code: str) -> bool:
    """Whether prices that a file calls `named` can be in the currency `code`."""
    return named in (None, code) or code in SHARED_SIGNS.get(named or "", ())


def check_price_currency(
    named: str | None, contract_currency: str, field: str = "electricity_price"
) -> None:
    """Refuse a day's or a history's prices that are not in their contract's currency."""
    if not fits(named, contract_currency):
        raise InputError(
            f"is in {named}, but the contract's currency is {contract_currency}; give prices in "
            f"{contract_currency}, or correct the heading or the contract's currency",
            field,
        )


def common_currency(named: Mapping[str, str | None], field: str | None = None) -> str | None:
    """The one currency of several prices, given by what they are, as exactly as it is named."""
    stated = {what: currency for what, currency in named.items() if currency}
    exact = min(stated.values(), key=lambda currency: currency in SHARED_SIGNS, default=None)
    if exact and not all(fits(currency, exact) for currency in stated.values()):
        each = " and ".join(f"{what} in {currency}" for what, currency in stated.items())
        raise InputError(f"has {each}; bring them to one currency", field)
    return exact
