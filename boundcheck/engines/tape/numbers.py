"""Stand-ins for a float and for an array of floats, which write what is done with them on a tape.

`ops.is_float` is true of both, so a problem's code takes the branches that it has for floats, with their guards against
cancellation. A comparison gives another stand-in, 0 or 1, and only Python's own `if` makes the tape branch.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np

from boundcheck.engines.tape import lookup, matrices, sorting
from boundcheck.engines.tape.graph import PER_RUN, Tape, Untraceable
from boundcheck.engines.tape.operations import COMPARISONS, OPERATIONS
from boundcheck.numeric.real import Real

_PLAIN_NUMBERS = (float, int, np.number, np.bool_, Fraction, Real)


def node_of(tape: Tape, value: Any) -> int:
    if type(value) is Number:
        return value.node
    if isinstance(value, _PLAIN_NUMBERS):
        return tape.constant(value.approx() if isinstance(value, Real) else float(value))
    if isinstance(value, np.ndarray) and value.size == 1:
        return node_of(tape, value.item())
    raise Untraceable(f"a {type(value).__name__} is not a number")


def nodes_of(tape: Tape, values: Any) -> list[int]:
    """The nodes of an array's entries, row after row."""
    entries = np.asarray(plain(values), dtype=object).ravel().tolist()
    return [each.node if type(each) is Number else node_of(tape, each) for each in entries]


def array_of(tape: Tape, nodes: list[int], shape: tuple[int, ...]) -> Any:
    """Make an array of stand-ins for these nodes, or one stand-in if the shape is empty."""
    return traced(np.fromiter([Number(tape, node) for node in nodes], dtype=object, count=len(nodes)).reshape(shape))


def slots(tape: Tape, shape: tuple[int, ...]) -> Any:
    """Stand-ins for an entry of a run's state, which a step may not write to."""
    made = array_of(tape, [tape.slot() for _ in range(math.prod(shape))], shape)
    if shape:
        made.setflags(write=False)
    return made


def _primitive(name: str) -> Callable[..., Any]:
    """The function that does one of `OPERATIONS` to single numbers, on the tape if any of them is a stand-in."""

    def apply(*args: Any) -> Any:
        for arg in args:
            if type(arg) is Number:
                return Number(arg.tape, arg.tape.apply(name, *[node_of(arg.tape, each) for each in args]))
        return OPERATIONS[name](*[np.float64(each.approx() if isinstance(each, Real) else each) for each in args])

    def apply_to_two(a: Any, b: Any) -> Any:  # most of a trace goes through here
        if type(a) is Number:
            return Number(a.tape, a.tape.apply(name, a.node, b.node if type(b) is Number else node_of(a.tape, b)))
        if type(b) is Number:
            return Number(b.tape, b.tape.apply(name, node_of(b.tape, a), b.node))
        return apply(a, b)

    return apply_to_two if name in COMPARISONS or getattr(OPERATIONS[name], "nin", 0) == 2 else apply


# What NumPy's functions of these names do to single numbers.
ON_NUMBERS: dict[str, Callable[..., Any]] = {name: _primitive(name) for name in OPERATIONS}
_select, _equal, _less, _floor = (ON_NUMBERS[name] for name in ("select", "equal", "less", "floor"))
ON_NUMBERS |= {
    "float_power": ON_NUMBERS["power"],
    "fabs": ON_NUMBERS["absolute"],
    "positive": lambda a: a,
    "conjugate": lambda a: a,
    "negative": lambda a: ON_NUMBERS["multiply"](a, -1),
    "square": lambda a: a * a,
    "reciprocal": lambda a: 1 / a,
    "sign": lambda a: _select(_less(a, 0), -1, _select(_less(0, a), 1, a)),
    "ceil": lambda a: -_floor(-a),
    "floor_divide": lambda a, b: _floor(a / b),
    "remainder": lambda a, b: a - b * _floor(a / b),
    "greater": lambda a, b: _less(b, a),
    "greater_equal": lambda a, b: ON_NUMBERS["less_equal"](b, a),
    "not_equal": lambda a, b: 1 - _equal(a, b),
    "logical_not": lambda a: _equal(a, 0),
    "logical_and": lambda a, b: _select(a, _select(b, 1, 0), 0),
    "logical_or": lambda a, b: _select(a, 1, _select(b, 1, 0)),
    "isnan": lambda a: 1 - _equal(a, a),
    "isinf": lambda a: _equal(abs(a), math.inf),
    "isfinite": lambda a: _less(abs(a), math.inf),
    "clip": lambda a, low, high: ON_NUMBERS["minimum"](ON_NUMBERS["maximum"](a, low), high),
    "if_le": lambda a, b, then, otherwise: _select(ON_NUMBERS["less_equal"](a, b), then, otherwise),
    "bitwise_or": lambda a, b: a + b - ON_NUMBERS["bitwise_and"](a, b),
    "invert": lambda a: _select(_equal(a * a, a), _equal(a, 0), -1 - a),  # 0 and 1 are taken for truths
}


def plain(value: Any) -> Any:
    """Give stand-ins as a plain array of objects, on which NumPy does not call back into this module."""
    if type(value) is Number:
        held = np.empty((), dtype=object)
        held[()] = value
        return held
    if isinstance(value, list | tuple):
        return type(value)(plain(each) if isinstance(each, np.ndarray | list | tuple) else each for each in value)
    return value.view(np.ndarray) if isinstance(value, Numbers) else value


def traced(value: Any) -> Any:
    """Make a plain array of objects a stand-in again. Any other value stays as it is."""
    if isinstance(value, np.ndarray) and value.dtype == object:
        return value.view(Numbers) if value.ndim else value[()]
    return value


@cache
def _each(name: str, count: int) -> np.ufunc:
    if name not in ON_NUMBERS:
        raise Untraceable(f"it uses {name}")
    return np.frompyfunc(ON_NUMBERS[name], count, 1)


# What takes the place of each ufunc on arrays of stand-ins. Most of a trace goes through these.
_PLAIN_CALLS = {
    ufunc: _each(name, ufunc.nin) for name in ON_NUMBERS if isinstance(ufunc := getattr(np, name, None), np.ufunc)
}


def _array_ufunc(_: Any, ufunc: np.ufunc, method: str, *inputs: Any, out: Any = (), **options: Any) -> Any:
    arrays = [np.asarray(each, object) for each in inputs]
    if method == "__call__" and not (out or options) and ufunc in _PLAIN_CALLS:
        result = _PLAIN_CALLS[ufunc](*arrays)
        return result.view(Numbers) if type(result) is np.ndarray else result
    options.pop("dtype", None)
    if options.pop("where", True) is not True:
        raise Untraceable("it uses a mask")
    if ufunc is np.matmul:
        result = _product(*arrays)
    elif ufunc.__name__.endswith("(vectorized)"):  # from `np.frompyfunc`: it takes any object
        result = getattr(ufunc, method)(*arrays, **options)
    elif method == "reduce":
        axis, kept = options.pop("axis", 0), options.pop("keepdims", False)
        if axis is None:
            arrays, axis = [arrays[0].ravel()], 0
        if arrays[0].size == 0 and "initial" not in options:
            options["initial"] = ufunc.identity
        result = _each(ufunc.__name__, 2).reduce(np.atleast_1d(arrays[0]), axis, keepdims=kept, **options)
    else:
        result = getattr(_each(ufunc.__name__, ufunc.nin), method)(*arrays, **options)
    if out and isinstance(out[0], np.ndarray) and out[0].dtype == object:
        out[0][...] = result
        return traced(out[0])
    return traced(result)  # an array of floats cannot take stand-ins, so `a += b` makes a new one


def _product(left: np.ndarray, right: np.ndarray) -> Any:
    """Compute left @ right. NumPy's own matmul frees an entry twice if a product of objects raises."""
    if right.ndim == 1:
        return np.add.reduce(left * right, axis=-1)
    if left.ndim == 1:
        return np.add.reduce(left[:, None] * right, axis=-2)
    return np.add.reduce(left[..., None] * right[..., None, :, :], axis=-2)


def _sort(values: Any, axis: int = -1, **_: Any) -> Any:
    """A sorting network, which takes no branch and has about n·log₂²(n)/4 comparisons."""
    ordered = np.moveaxis(np.array(values, dtype=object), axis, -1)
    for lower, upper in sorting.comparators(ordered.shape[-1]):
        left, right = ordered[..., lower], ordered[..., upper]
        ordered[..., lower], ordered[..., upper] = _each("minimum", 2)(left, right), _each("maximum", 2)(left, right)
    return np.moveaxis(ordered, -1, axis)


def _place_of(extreme: np.ufunc) -> Callable[..., Any]:
    """`argmax` or `argmin`. Its result is a plain index, so it branches: once for each entry that may be the one."""

    def first_place(line: np.ndarray) -> int:
        best = _each(extreme.__name__, 2).reduce(line)
        return next((place for place, entry in enumerate(line[:-1]) if entry == best), len(line) - 1)

    def find(values: Any, axis: int | None = None, keepdims: bool = False) -> Any:
        values = np.asarray(values, dtype=object)
        if axis is None:
            return np.full((1,) * values.ndim * keepdims, first_place(values.ravel()))[()]
        places = np.apply_along_axis(first_place, axis, values)
        return np.expand_dims(places, axis) if keepdims else places[()]

    return find


def _reduction(ufunc: np.ufunc) -> Callable[..., Any]:
    return lambda values, axis=None, **options: _array_ufunc(None, ufunc, "reduce", values, axis=axis, **options)


def _on_matrices(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *arrays: function(*(traced(np.array(each, dtype=object)) for each in arrays))


def _norm(values: Any, ord: float | None = None, axis: int | None = None, keepdims: bool = False) -> Any:
    if ord is not None:
        if not (isinstance(axis, int) or np.ndim(values) == 1) or ord not in (1, 2, math.inf):
            raise Untraceable("it uses another norm than ℓ1, ℓ2 or ℓ∞ of vectors")
        if ord != 2:
            return _reduction(np.add if ord == 1 else np.maximum)(abs(values), axis, keepdims=keepdims)
    return np.sqrt(_reduction(np.add)(values * values, axis, keepdims=keepdims))


_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    np.where: lambda *arrays: _each("select", 3)(*arrays),
    np.clip: lambda *arrays: _each("clip", 3)(*arrays),
    np.sort: _sort,
    np.partition: lambda values, kth, axis=-1: _sort(values, axis),
    np.any: _reduction(np.logical_or),
    np.all: _reduction(np.logical_and),
    np.max: _reduction(np.maximum),
    np.min: _reduction(np.minimum),
    np.argmax: _place_of(np.maximum),
    np.argmin: _place_of(np.minimum),
    np.linalg.norm: _norm,
    np.linalg.solve: _on_matrices(matrices.solve),
    np.linalg.cholesky: _on_matrices(matrices.cholesky),
    np.linalg.eigh: _on_matrices(matrices.eigenpairs),
    np.linalg.eigvalsh: _on_matrices(lambda matrix: matrices.eigenpairs(matrix)[0]),
}


def _array_function(_: Any, function: Any, types: Any, args: tuple[Any, ...], options: dict[str, Any]) -> Any:
    if function is np.copyto:  # as np.full does
        args[0][...] = plain(args[1])
        return None
    return traced(_FUNCTIONS.get(function, function)(*map(plain, args), **options))


class Numbers(np.ndarray):
    """An array whose entries are `Number`s, or plain numbers that all cases share."""

    stands_for_floats = True
    __array_ufunc__ = _array_ufunc
    __array_function__ = _array_function  # type: ignore[assignment]
    argmax, argmin = _FUNCTIONS[np.argmax], _FUNCTIONS[np.argmin]


def _operator(name: str, reflected: bool = False) -> Callable[[Number, Any], Any]:
    function = ON_NUMBERS[name]

    def method(self: Number, other: Any) -> Any:
        args = (other, self) if reflected else (self, other)
        if type(other) is Number or isinstance(other, _PLAIN_NUMBERS):
            return function(*args)
        if isinstance(other, np.ndarray):
            return traced(_each(name, 2)(*map(plain, args)))
        return NotImplemented

    return method


class Number:
    """A stand-in for one float of each run or case: a node of a tape, to which arithmetic adds further nodes."""

    __slots__ = ("node", "tape")
    stands_for_floats, ndim, shape, size = True, 0, (), 1
    __array_ufunc__ = _array_ufunc
    __array_function__ = _array_function

    def __init__(self, tape: Tape, node: int) -> None:
        self.tape, self.node = tape, node

    @property
    def is_per_run(self) -> bool:
        return self.tape.tags[self.node] == PER_RUN

    @property
    def flat(self) -> list[Number]:
        return [self]

    @staticmethod
    def elementwise(name: str, *args: Any) -> Any:
        return ON_NUMBERS[name](*args)

    @staticmethod
    def solve(matrix: np.ndarray, right: np.ndarray) -> Any:
        return _FUNCTIONS[np.linalg.solve](matrix, right)

    @staticmethod
    def lookup(kind: str, table: Any, z: Any, rows: Any = None) -> Any:
        """`ops.take`, `pick` and `put`, for the one run that is traced. z is its index, or an array that holds it."""
        tape, index = z.flat[0].tape, z.flat[0].node
        table = np.asarray(plain(table)) if kind == "take" else np.asarray(plain(table))[0]
        count, shape = len(table), table.shape[1:] if kind == "take" and not z.ndim else (1, *table.shape[1:])
        worth_a_table = kind == "take" and tape.is_worth_a_table(table, index)
        if worth_a_table and table.dtype != object:
            return array_of(tape, tape.look_up(np.asarray(table, dtype=float).reshape(count, -1), index), shape)
        nodes = np.array(nodes_of(tape, table), dtype=int).reshape(count, -1)
        if worth_a_table and all(tape.tags[node] != PER_RUN for node in nodes.flat):
            return array_of(tape, tape.look_up(nodes, index), shape)
        index = lookup.from_the_start(tape, index, count)
        if kind == "put":
            new = nodes_of(tape, np.broadcast_to(np.asarray(plain(rows), dtype=object), shape))
            return array_of(tape, lookup.with_row(tape, nodes, index, new), (1, *table.shape))
        return array_of(tape, lookup.chosen_row(tape, nodes, index), shape)

    def __bool__(self) -> bool:
        return self.tape.branch(self.node)

    def __index__(self) -> int:
        return self.tape.integer(self.node)

    def __int__(self) -> int:
        return operator.index(_floor(self))

    def __getitem__(self, key: Any) -> Any:
        return traced(plain(self)[key])

    def any(self) -> Any:
        return self != 0

    def __neg__(self) -> Any:
        return self * -1

    def __abs__(self) -> Any:
        return ON_NUMBERS["absolute"](self)

    def __invert__(self) -> Any:
        return ON_NUMBERS["invert"](self)

    def sqrt(self) -> Any:
        return ON_NUMBERS["sqrt"](self)

    all, __iter__ = any, None
    __add__, __radd__ = _operator("add"), _operator("add", reflected=True)
    __sub__, __rsub__ = _operator("subtract"), _operator("subtract", reflected=True)
    __mul__, __rmul__ = _operator("multiply"), _operator("multiply", reflected=True)
    __truediv__, __rtruediv__ = _operator("divide"), _operator("divide", reflected=True)
    __floordiv__, __rfloordiv__ = _operator("floor_divide"), _operator("floor_divide", reflected=True)
    __mod__, __rmod__ = _operator("remainder"), _operator("remainder", reflected=True)
    __pow__, __rpow__ = _operator("power"), _operator("power", reflected=True)
    __and__ = __rand__ = _operator("bitwise_and")
    __or__ = __ror__ = _operator("bitwise_or")
    __lt__, __le__ = _operator("less"), _operator("less_equal")
    __gt__, __ge__ = _operator("greater"), _operator("greater_equal")
    __eq__, __ne__ = _operator("equal"), _operator("not_equal")  # type: ignore[assignment]
