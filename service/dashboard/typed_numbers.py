"""Numbers as people type them, with either decimal mark. What could mean two things is asked."""

import math
import re
import unicodedata
from collections.abc import Collection, Sequence

from h2sched.base.errors import InputError

_PATTERNS = {
    mark: re.compile(
        rf"[-+]?(?:(?:[1-9]\d{{0,2}}([{group} '])\d{{3}}(?:\1\d{{3}})*|\d+)(?:[{mark}]\d*)?"
        rf"|[{mark}]\d+)(?:[eE][-+]?\d+)?",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}
_LOOKALIKES = str.maketrans("\u2212\u2013\u2019", "--'")
_SPACED = re.compile(r"(?<![\d.,'])[1-9]\d{0,2}(?: \d{3})+(?!\d)")
_LONGEST = 400


def readings(text: str) -> dict[str, float]:
    """What `text` is under each decimal mark that fits it."""
    if len(text) > _LONGEST:
        return {}
    plain = unicodedata.normalize("NFKC", text).translate(_LOOKALIKES).strip()
    found = {
        mark: float(re.sub(rf"[^-+\deE{mark}]", "", plain).replace(",", "."))
        for mark, pattern in _PATTERNS.items()
        if pattern.fullmatch(plain)
    }
    return {mark: number for mark, number in found.items() if math.isfinite(number)}


def is_ambiguous(text: str) -> bool:
    return len(set(readings(text).values())) > 1


def marks_shown(texts: Sequence[str]) -> set[str]:
    """The decimal marks of those texts that can be read in only one way."""
    return {mark for found in map(readings, texts) if len(found) == 1 for mark in found}


def numbers(
    texts: Sequence[str], filled: Collection[str] = (), marks: Collection[str] = ()
) -> list[float]:
    """Numbers that were typed together, so that one's decimal mark settles another's.

    `filled` are texts that we wrote ourselves, with a point. `marks` are those shown nearby.
    """
    shown = marks_shown(texts) or set(marks)
    clear = [abs(n) for text in texts if not is_ambiguous(text) for n in readings(text).values()]
    # Among 2.3 and 3.1, a 2,345 is a slip of the keyboard sooner than a thousand times more.
    plausible = 100 * max(clear, default=0) or math.inf

    def number(text: str) -> float:
        found = readings(text)
        if not found:
            raise InputError(f"“{text[:40]}” is not a number; write it as 1234.5 or 1234,5")
        small, large = min(found.values(), key=abs), max(found.values(), key=abs)
        if small == large or text in filled:
            return found.get(".", small)
        if len(shown) == 1 and ((meant := found[min(shown)]) == small or abs(meant) < plausible):
            return meant
        decimal = f"{small:.0f}" if small.is_integer() else f"{text}0"
        raise InputError(
            f"“{text}” could mean {large:.0f} or {decimal}; type the one that you mean"
        )

    return list(map(number, texts))


def entries(text: str) -> list[str]:
    """A list's entries. Spaces part them only where nothing else does."""
    parted = re.split(r"[;\t\r\n]|, ", text.strip("; "))
    found = []
    for part in filter(None, map(str.strip, parted)):
        if len(parted) > 1 and readings(part):
            found.append(part)
        elif spaced := _SPACED.search(part):
            raise InputError(
                f"“{spaced[0][:40]}” could be one number or several; put semicolons between the "
                "entries, or leave the spaces out of each number"
            )
        else:
            found += filter(None, part.split(" "))
    return found
