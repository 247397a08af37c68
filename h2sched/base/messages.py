"""Text for a user that remembers which of its words depend on how the user reached us."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple, Self


class Part(NamedTuple):
    text: str
    field: str | None = None
    """The field that the text names, by its path in a request."""
    is_route: bool = False


class Message(str):
    """A string that keeps its parts. Add to it with `+`: an f-string keeps only the text."""

    parts: tuple[Part, ...]

    def __new__(cls, *pieces: str | Part) -> Self:
        parts: list[Part] = []
        for piece in pieces:
            if isinstance(piece, Message):
                parts += piece.parts
            else:
                parts.append(piece if isinstance(piece, Part) else Part(piece))
        message = super().__new__(cls, "".join(part.text for part in parts))
        message.parts = tuple(parts)
        return message

    def __add__(self, other: str) -> Message:
        return Message(self, other)

    def __radd__(self, other: str) -> Message:
        return Message(other, self)

    def join(self, pieces: Iterable[str], /) -> Message:
        return Message(*[each for piece in pieces for each in (self, piece)][1:])

    def naming(self, name_of: Callable[[str], str]) -> Message:
        """With each field called what `name_of` makes of its path."""
        return Message(*(p._replace(text=name_of(p.field)) if p.field else p for p in self.parts))

    def for_api(self) -> Message:
        """With each field called by its path, where the command line has a flag."""
        return self.naming(lambda path: path)

    def without_routes(self) -> Message:
        return Message(*(part for part in self.parts if not part.is_route))


def mention(field: str, text: str | None = None) -> Message:
    """A field's name, for which a form shows its label."""
    return Message(Part(text or field, field))


def route_advice(text: str) -> Message:
    """A clause that names a route. A page leaves it out, having buttons instead."""
    return Message(Part(text, is_route=True))
