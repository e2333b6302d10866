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

from boundcheck.engines.population import matrices
from boundcheck.engines.population.tape import OPERATIONS, Tape, Untraceable
from boundcheck.numeric.real import Real

_MOST_INDICES = 16  # values that an index may take, if it changes during a run


def node_of(tape: Tape, value: Any) -> int:
    if type(value) is Number:
        return value.node
    if isinstance(value, np.ndarray) and value.size == 1:
        return node_of(tape, value.item())
    if not isinstance(value, float | int | np.number | np.bool_ | Fraction | Real):
        raise Untraceable(f"a {type(value).__name__} is not a number")
    return tape.constant(value.approx() if isinstance(value, Real) else float(value))


def _primitive(name: str) -> Callable[..., Any]:
    def apply(*args: Any) -> Any:
        for arg in args:
            if type(arg) is Number:
                return Number(arg.tape, arg.tape.apply(name, *[node_of(arg.tape, each) for each in args]))
        return OPERATIONS[name](*[np.float64(each.approx() if isinstance(each, Real) else each) for each in args])

    return apply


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
    "sign": lambda a: _select(_equal(a, a), _less(0, a) - _less(a, 0), a),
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
}


def _on_truths(name: str) -> Callable[..., Any]:
    """`&`, `|` and `~`. On any other whole number than 0 and 1 they give NaN."""

    def apply(*args: Any) -> Any:
        result = ON_NUMBERS[name](*args)
        for arg in args:
            result = _select(_equal(arg * arg, arg), result, math.nan)
        return result

    return apply


ON_NUMBERS |= {
    "bitwise_and": _on_truths("logical_and"),
    "bitwise_or": _on_truths("logical_or"),
    "invert": _on_truths("logical_not"),
}


def plain(value: Any) -> Any:
    """An array of objects that NumPy handles by itself."""
    if type(value) is Number:
        held = np.empty((), dtype=object)
        held[()] = value
        return held
    if isinstance(value, list | tuple):
        return type(value)(plain(each) if isinstance(each, np.ndarray | list | tuple) else each for each in value)
    return value.view(np.ndarray) if isinstance(value, Numbers) else value


def traced(value: Any) -> Any:
    """The reverse of `plain`."""
    if isinstance(value, np.ndarray) and value.dtype == object:
        return value.view(Numbers) if value.ndim else value[()]
    return value


@cache
def _each(name: str, count: int) -> np.ufunc:
    if name not in ON_NUMBERS:
        raise Untraceable(f"it uses {name}")
    return np.frompyfunc(ON_NUMBERS[name], count, 1)


def _array_ufunc(_: Any, ufunc: np.ufunc, method: str, *inputs: Any, out: Any = (), **options: Any) -> Any:
    arrays = [np.asarray(plain(each), dtype=object) for each in inputs]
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
    """left @ right. NumPy's own frees an entry twice if a product of objects raises."""
    if right.ndim == 1:
        return np.add.reduce(left * right, axis=-1)
    if left.ndim == 1:
        return np.add.reduce(left[:, None] * right, axis=-2)
    return np.add.reduce(left[..., None] * right[..., None, :, :], axis=-2)


def _sort(values: Any, axis: int = -1, **_: Any) -> Any:
    """A sorting network: odd–even transposition."""
    ordered = np.moveaxis(np.array(values, dtype=object), axis, -1)
    for turn in range(ordered.shape[-1]):
        left, right = ordered[..., turn % 2 : -1 : 2], ordered[..., turn % 2 + 1 :: 2]
        left[...], right[...] = _each("minimum", 2)(left, right), _each("maximum", 2)(left, right)
    return np.moveaxis(ordered, -1, axis)


def _reduction(ufunc: np.ufunc) -> Callable[..., Any]:
    return lambda values, axis=None, **options: _array_ufunc(None, ufunc, "reduce", values, axis=axis, **options)


def _on_matrices(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *arrays: function(*(traced(np.array(each, dtype=object)) for each in arrays))


def _norm(values: Any, axis: int | None = None, keepdims: bool = False) -> Any:
    return np.sqrt(_reduction(np.add)(values * values, axis, keepdims=keepdims))


_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    np.where: lambda *arrays: _each("select", 3)(*arrays),
    np.clip: lambda *arrays: _each("clip", 3)(*arrays),
    np.sort: _sort,
    np.any: _reduction(np.logical_or),
    np.all: _reduction(np.logical_and),
    np.max: _reduction(np.maximum),
    np.min: _reduction(np.minimum),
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


def _operator(name: str, reflected: bool = False) -> Callable[[Number, Any], Any]:
    def method(self: Number, other: Any) -> Any:
        args = (other, self) if reflected else (self, other)
        if isinstance(other, np.ndarray):
            return traced(_each(name, 2)(*map(plain, args)))
        if not isinstance(other, Number | float | int | np.number | np.bool_ | Fraction | Real):
            return NotImplemented
        return ON_NUMBERS[name](*args)

    return method


class Number:
    """A stand-in for one float of each case: a node of a tape, to which arithmetic adds further nodes."""

    __slots__ = ("node", "tape")
    stands_for_floats, ndim, shape, size = True, 0, (), 1
    __array_ufunc__ = _array_ufunc
    __array_function__ = _array_function

    def __init__(self, tape: Tape, node: int) -> None:
        self.tape, self.node = tape, node

    @staticmethod
    def elementwise(name: str, *args: Any) -> Any:
        return ON_NUMBERS[name](*args)

    @staticmethod
    def solve(matrix: np.ndarray, right: np.ndarray) -> Any:
        return _FUNCTIONS[np.linalg.solve](matrix, right)

    @staticmethod
    def lookup(kind: str, table: Any, z: np.ndarray, rows: Any = None) -> Any:
        """`ops.take`, `pick` and `put`, for the one run that is traced."""
        index, table = z.item(), np.asarray(table[None] if kind == "take" else table, dtype=object)
        if kind == "put":
            return np.stack([np.where(index == i, rows, table[:, i]) for i in range(table.shape[1])], axis=1)
        chosen = table[:, 0]
        for i in range(1, table.shape[1]):
            chosen = np.where(index == i, table[:, i], chosen)
        return traced(chosen)

    def __bool__(self) -> bool:
        return self.tape.branch(self.node)

    def __index__(self) -> int:
        fixed = not self.tape.varying[self.node]
        for value in [round(self.tape.example(self.node))] if fixed else range(_MOST_INDICES):
            if self == value:
                return value
        raise IndexError("an index is no small whole number")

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
