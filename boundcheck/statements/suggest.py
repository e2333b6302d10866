"""Hints for a name that was not understood."""

from collections.abc import Iterable
from difflib import get_close_matches


def unknown(name: str, known: Iterable[str]) -> str:
    """The end of a message about `name`: the nearest known name, and all of them."""
    known = sorted(set(known), key=str.lower)
    near = [item for item in known if item.lower() == name.lower()] or get_close_matches(name, known, 1)
    return (f" (did you mean {near[0]}?)" if near else "") + f"; known: {', '.join(known)}"
