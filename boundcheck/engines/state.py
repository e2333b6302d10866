"""A method's state as the engines hold it: one flat dict, however the method nests tuples, lists and dicts."""

from __future__ import annotations

import dataclasses
from collections import deque
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from boundcheck.methods.base import State
from boundcheck.numeric.vectors import Vectors

NESTING = " nesting"  # the entry of a flat state that says how its others nest, if they do
_CONTAINERS = (tuple, list, dict, deque)


class Nesting(NamedTuple):
    """A container's type, its keys or its longest length, and each item's `Nesting` or name in the flat state."""

    kind: type
    keys: Any
    items: tuple[Any, ...]


def _is_container(value: Any) -> bool:
    return isinstance(value, _CONTAINERS) or hasattr(type(value), "__dataclass_fields__")


def _take_apart(value: Any, name: str, flat: State) -> Any:
    if not _is_container(value):
        flat[name] = value
        return name
    keys: Any = getattr(value, "maxlen", None)
    pairs: Any = enumerate(value) if isinstance(value, tuple | list | deque) else None
    if pairs is None:
        entries = (
            value if isinstance(value, dict) else {f.name: getattr(value, f.name) for f in dataclasses.fields(value)}
        )
        keys, pairs = tuple(entries), entries.items()
    items = tuple(_take_apart(item, f"{name}[{key!r}]" if name else key, flat) for key, item in pairs)
    return Nesting(type(value), keys, items)


def flattened(state: State) -> State:
    """Flatten a state's nested containers into one dict. The item `state["old"][0]` gets the name `old[0]`."""
    if not any(map(_is_container, state.values())):
        return state
    flat: State = {}
    flat[NESTING] = _take_apart(state, "", flat)
    return flat


def _put_together(nesting: Any, flat: State) -> Any:
    if not isinstance(nesting, Nesting):
        return flat[nesting]
    kind, keys, items = nesting.kind, nesting.keys, [_put_together(item, flat) for item in nesting.items]
    if issubclass(kind, deque):
        return deque(items, keys)
    if issubclass(kind, tuple | list):
        return kind(*items) if hasattr(kind, "_fields") else kind(items)
    entries = dict(zip(keys, items, strict=True))
    return entries if issubclass(kind, dict) else kind(**entries)


def nested(flat: State) -> State:
    """The state as its method knows it, in fresh containers."""
    return _put_together(flat[NESTING], flat) if NESTING in flat else dict(flat)  # type: ignore[no-any-return]


def locked(flat: State) -> State:
    """The same entries, with arrays that cannot be written to."""
    views = dict(flat)
    for name, value in flat.items():
        if type(value) is np.ndarray:
            views[name] = view = value.view()
            view.setflags(write=False)
        elif type(value) is Vectors:
            views[name] = Vectors(value.entries, writeable=False)
    return views


def altered(given: State, before: State) -> Iterator[str]:
    """The entries in which a nested state is no longer the flat one that it was made from."""
    after = flattened(given)
    for name in {**before, **after}:
        if name != NESTING and (name not in before or name not in after or after[name] is not before[name]):
            yield name


def arrays(state: State) -> list[str]:
    """The entries that have one row a run."""
    return [name for name, value in state.items() if isinstance(value, np.ndarray | Vectors) and value.ndim]


def width(state: State) -> int:
    """How many numbers one run holds."""
    values = (state[name] for name in arrays(state))
    return sum((value.entries if isinstance(value, Vectors) else value)[:1].size for value in values)


def flatten(state: State) -> np.ndarray:
    """Join a state's arrays into one matrix, with a row for each run."""
    return np.concatenate([state[name].reshape(len(state[name]), -1) for name in arrays(state)], axis=1)


def unflatten(rows: np.ndarray, model: State) -> State:
    """The inverse of `flatten`: a state shaped like `model`, with these rows."""
    state, offset = dict(model), 0
    for name in arrays(model):
        shape = model[name].shape[1:]
        size = int(np.prod(shape))
        state[name] = rows[:, offset : offset + size].reshape(len(rows), *shape)
        offset += size
    return state
