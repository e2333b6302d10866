"""The stand-ins on which one run of `step` shows its matrices for many steps at once."""

from __future__ import annotations

import operator
from collections.abc import Callable, Hashable, Mapping
from typing import Any, NoReturn

from boundcheck import ops
from boundcheck.numeric.formal import NotLinear
from boundcheck.numeric.real import Real

CONSTANT = -1  # the slot of the number 1, which follows the state's own
_A_COPY = 0.04  # of the work of computing a term
Monomial = tuple[int, ...]  # a product of a program's lines, by their sorted indices
Terms = dict[tuple[int, Monomial], Any]  # by slot and monomial; a weight is a rational or a float, and never 0


class ScalarProgram:
    """What a step computes from the numbers that all runs share: t, its schedules, and such entries of its state.

    Each line is an input, a constant, or a function of earlier lines. A comparison becomes a guard, with the outcome
    that it had. At any t at which all guards have those outcomes, the step takes the same branches.
    """

    def __init__(self, exact: bool, most_work: float) -> None:
        self.exact, self.most_work = exact, most_work
        self.work = 0.0  # the terms that `Affine`s have computed. Past `most_work` they stop, and the trace is void
        self.lines: list[tuple[Callable[..., Any] | None, Any]] = []  # a function and its lines, or None and a name
        self.values: list[Any] = []  # at the step that was traced
        self.varies: list[bool] = []
        self.guards: dict[int, bool] = {}
        self.refusal = ""  # kept here, since a step may catch the error, and NumPy's `@` crashes on one
        self._known: dict[Hashable, int] = {}

    def _line(self, key: Hashable, function: Any, arguments: Any, value: Any, varies: bool) -> int:
        if key not in self._known:
            self._known[key] = len(self.lines)
            self.lines.append((function, arguments))
            self.values.append(value)
            self.varies.append(varies)
        return self._known[key]

    def input(self, name: Hashable, value: Any) -> Shared:
        return Shared(self, self._line(("input", name), None, name, value, True))

    def line_of(self, number: Any) -> int:
        """Two enclosures may look alike and hold different numbers, so each is known by its identity."""
        if isinstance(number, Shared):
            return number.line
        value = number.q if isinstance(number, Real) else number
        key: Any = ("enclosure", id(number)) if value is None else (type(number), value)
        return self._line(key, None, None, number, False)

    def apply(self, function: Callable[..., Any], *arguments: Any) -> Shared:
        lines = tuple(map(self.line_of, arguments))
        value = function(*(self.values[line] for line in lines))
        varies = any(self.varies[line] for line in lines)
        return Shared(self, self._line((function, lines), function, lines, value, varies))

    def guard(self, comparison: Callable[..., Any], *arguments: Any) -> bool:
        line = self.apply(comparison, *arguments).line
        self.guards[line] = bool(self.values[line])
        return self.guards[line]

    def refuse(self, reason: str) -> NoReturn:
        self.refusal = reason
        raise NotLinear(reason)

    def run(self, inputs: Mapping[Hashable, Any]) -> tuple[list[Any], Any]:
        """Give the value of each line, and whether the guards hold. In floats, an input may be an array over t."""
        values, holds = list(self.values), True
        for line, (function, arguments) in enumerate(self.lines):
            if function is not None:
                values[line] = function(*[values[each] for each in arguments])
            elif arguments is not None:
                values[line] = inputs[arguments]
            if line in self.guards:
                holds = holds & (values[line] == self.guards[line])
                if not (holds.any() if hasattr(holds, "any") else holds):
                    break  # the lines after a guard may divide by zero where it fails
        return values, holds

    def factor(self, number: Any) -> tuple[Any, Monomial]:
        """A number that is the same on all runs, as a weight times a monomial."""
        if isinstance(number, Shared):
            return 1, (number.line,)
        if not self.exact:
            return (number.approx() if isinstance(number, Real) else float(number)), ()
        exact = Real(number)
        if exact.q is not None:
            return exact.q, ()
        if isinstance(number, float):
            return 1, (self._line(("float", number), None, None, exact, False),)
        return 1, (self.line_of(exact),)


def _elementwise(name: str, *arguments: Any) -> Any:
    program = next(each.program for each in arguments if isinstance(each, Shared | Affine))
    if any(isinstance(each, Affine) for each in (arguments[:2] if name == "if_le" else arguments)):
        program.refuse("its step is not affine")
    if name == "if_le":
        return arguments[2] if program.guard(operator.le, *arguments[:2]) else arguments[3]
    return program.apply(getattr(ops, name), *arguments)


def _recorded(operation: Callable[[Any, Any], Any], swap: bool = False) -> Callable[[Shared, Any], Any]:
    def method(self: Shared, other: Any) -> Any:
        if isinstance(other, Affine) or hasattr(other, "__len__"):
            return NotImplemented
        return self.program.apply(operation, *((other, self) if swap else (self, other)))

    return method


def _guarded(comparison: Callable[[Any, Any], Any]) -> Callable[[Shared, Any], Any]:
    def method(self: Shared, other: Any) -> Any:
        if isinstance(other, Affine) or hasattr(other, "__len__"):
            return NotImplemented
        return self.program.guard(comparison, self, other)

    return method


def _function(function: Callable[[Any], Any]) -> Callable[[Shared], Shared]:
    return lambda self: self.program.apply(function, self)


class Shared:
    """A number that changes with the step and is the same on all runs: one line of a `ScalarProgram`."""

    __slots__ = ("line", "program")

    def __init__(self, program: ScalarProgram, line: int) -> None:
        self.program, self.line = program, line

    def __bool__(self) -> bool:
        return self.program.guard(operator.ne, self, 0)

    def _refuse(self, *_: Any) -> NoReturn:
        self.program.refuse("its step needs t as a plain number")

    __add__, __radd__ = _recorded(operator.add), _recorded(operator.add, swap=True)
    __sub__, __rsub__ = _recorded(operator.sub), _recorded(operator.sub, swap=True)
    __mul__, __rmul__ = _recorded(operator.mul), _recorded(operator.mul, swap=True)
    __truediv__, __rtruediv__ = _recorded(operator.truediv), _recorded(operator.truediv, swap=True)
    __pow__, __rpow__ = _recorded(operator.pow), _recorded(operator.pow, swap=True)
    __floordiv__, __mod__ = _recorded(operator.floordiv), _recorded(operator.mod)
    __lt__, __le__, __gt__, __ge__ = map(_guarded, (operator.lt, operator.le, operator.gt, operator.ge))
    __eq__, __ne__ = _guarded(operator.eq), _guarded(operator.ne)  # type: ignore[assignment]
    __neg__, __abs__ = _function(operator.neg), _function(operator.abs)
    sqrt, exp, log = _function(ops.sqrt), _function(ops.exp), _function(ops.log)  # NumPy calls these by name
    __index__ = __int__ = __float__ = __hash__ = _refuse
    elementwise = staticmethod(_elementwise)


class Affine:
    """A number of one run, as a sum of weight × monomial × slot of the state before the step."""

    __slots__ = ("program", "terms")

    def __init__(self, program: ScalarProgram, terms: Terms) -> None:
        self.program, self.terms = program, terms

    @staticmethod
    def of(program: ScalarProgram, number: Any) -> Affine:
        if isinstance(number, Affine):
            return number
        weight, monomial = program.factor(number)
        return Affine(program, {(CONSTANT, monomial): weight} if weight else {})

    def __add__(self, other: Any) -> Any:
        if type(other) is not Affine:
            if hasattr(other, "__len__"):
                return NotImplemented
            other = Affine.of(self.program, other)
        longer, shorter = (self, other) if len(self.terms) >= len(other.terms) else (other, self)
        self.program.work += len(shorter.terms) + _A_COPY * len(longer.terms)
        if not shorter.terms or self.program.work > self.program.most_work:
            return longer
        terms = longer.terms.copy()
        for key, weight in shorter.terms.items():
            if total := terms.get(key, 0) + weight:
                terms[key] = total
            else:
                terms.pop(key, None)
        return Affine(self.program, terms)

    def __mul__(self, other: Any) -> Any:
        if type(other) is Affine:
            self.program.refusal = "its step is not affine"
            return self
        if hasattr(other, "__len__"):
            return NotImplemented
        if not self.terms or self.program.work > self.program.most_work:
            return self
        factor, monomial = self.program.factor(other)
        self.program.work += len(self.terms) if factor else 0
        if monomial:
            terms = {(slot, tuple(sorted(own + monomial))): weight for (slot, own), weight in self.terms.items()}
        else:
            terms = {key: weight * factor for key, weight in self.terms.items()} if factor else {}
        return Affine(self.program, terms)

    def __truediv__(self, other: Any) -> Any:
        if hasattr(other, "__len__"):
            return NotImplemented
        if isinstance(other, Shared | Affine):
            return self * (1 / other)
        weight, monomial = self.program.factor(other)
        return self * (1 / Shared(self.program, monomial[0]) if monomial else 1 / weight)

    def __neg__(self) -> Affine:
        return Affine(self.program, {key: -weight for key, weight in self.terms.items()})

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def _refuse(self, *_: Any) -> NoReturn:
        self.program.refuse("its step is not affine")

    __radd__, __rmul__ = __add__, __mul__
    __rtruediv__ = __pow__ = __rpow__ = __float__ = sqrt = exp = log = _refuse
    __bool__ = __abs__ = __eq__ = __lt__ = __le__ = __gt__ = __ge__ = _refuse
    __hash__ = object.__hash__
    elementwise = staticmethod(_elementwise)
