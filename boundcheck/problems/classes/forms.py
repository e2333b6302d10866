"""Linear inequalities in function values and in the inner products of formal vectors."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from gmpy2 import mpq

from boundcheck.errors import Unsupported
from boundcheck.numeric.formal import Linear, is_zero
from boundcheck.numeric.real import Real

VECTORS = 68  # in the basis of one program
ORIGIN = Linear({})
OPPOSITE = "-"  # before the label of an equation, for its other half

# Rational weights of: () the number 1, (i,) the function value i, (a, b) the inner product of atoms a and b.
Form = dict[tuple[int, ...], Any]


def combine(*terms: tuple[Any, Form]) -> Form:
    """The sum of factor·form."""
    total: Form = {}
    for factor, form in terms:
        for key, weight in form.items():
            total[key] = total[key] + factor * weight if key in total else factor * weight
    return {key: weight for key, weight in total.items() if not is_zero(weight)}


def inner(a: int, b: int) -> Form:
    """The inner product of two atoms. Atom 0 is the zero vector."""
    return {(min(a, b), max(a, b)): 1} if a and b else {}


def product(left: Mapping[int, Any], right: Mapping[int, Any]) -> Form:
    """The inner product of two weighted sums of atoms."""
    return combine(*((v * w, inner(a, b)) for a, v in left.items() for b, w in right.items()))


def exactly(value: Any) -> Any:
    """A weight of a vector: a `Real`, unless it is a rational function."""
    return value if hasattr(value, "field") else Real(value)


def rational(value: Any, what: str) -> Any:
    """A weight in a form: a rational number or a rational function."""
    if hasattr(value, "field"):
        return value
    if (number := Real(value).q) is None:
        raise Unsupported(f"{what} is not a rational number")
    return number


def entries(vector: Linear) -> dict[int, Real]:
    """The coefficient of each basis vector."""
    return vector.terms  # type: ignore[return-value]


def pruned(vector: Linear) -> Linear:
    return Linear({name: weight for name, weight in vector.terms.items() if weight.q != 0})


def identity(vector: Linear) -> frozenset[Any]:
    """Equal only for vectors that are certainly equal: two enclosures must be the very same number."""

    def key(weight: Any) -> Any:
        return weight.q if weight.q is not None else (id(weight),) if isinstance(weight, Real) else repr(weight)

    return frozenset((name, key(weight)) for name, weight in pruned(vector).terms.items())


@dataclass
class Program:
    """A performance estimation problem. Its claim: wherever every constraint is at most 0, the least of `errors` is at
    most `bound`.

    An atom is a combination of basis vectors, whose inner products form any positive semidefinite matrix.
    """

    atoms: list[Linear] = field(default_factory=lambda: [ORIGIN])
    vectors: int = 0
    values: int = 0
    constraints: dict[str, Form] = field(default_factory=lambda: {"one": {(): mpq(-1)}})
    sizes: set[str] = field(default_factory=set)  # the constraints that a worst function meets with equality
    equations: set[str] = field(default_factory=set)  # the constraints whose opposites are constraints too
    errors: list[Form] = field(default_factory=list)
    bound: Form = field(default_factory=dict)

    def new_vector(self, scale: Any) -> Linear:
        """An unknown vector of about this size, so that the basis has vectors of about length 1."""
        self.vectors += 1
        if self.vectors > VECTORS:
            raise Unsupported(f"the run meets more independent vectors than the limit of {VECTORS}")
        return Linear({self.vectors - 1: exactly(scale)})

    def new_value(self, scale: Any) -> Form:
        self.values += 1
        return {(self.values - 1,): scale}

    def atom(self, vector: Linear) -> int:
        if not (vector := pruned(vector)).terms:
            return 0
        self.atoms.append(vector)
        return len(self.atoms) - 1

    def dot(self, left: Linear, right: Linear) -> Form:
        first = self.atom(left)
        return inner(first, first if right is left else self.atom(right))

    def letters(self, **vectors: Linear) -> dict[str, int]:
        """A new atom for each of these vectors, by the letter that it has in an inequality."""
        return {letter: self.atom(vector) for letter, vector in vectors.items()}

    def equate(self, label: str, form: Form) -> None:
        """Require that a form is 0."""
        if form:
            self.constraints |= {label: form, OPPOSITE + label: combine((-1, form))}
            self.equations.add(label)

    def require(self, label: str, form: Form, equation: bool = False) -> None:
        """Require that a form is at most 0, or that it is 0."""
        if equation:
            self.equate(label, form)
        else:
            self.constraints[label] = form

    def only(self, labels: Collection[str]) -> Program:
        return replace(self, constraints={label: form for label, form in self.constraints.items() if label in labels})

    def along(self, directions: Mapping[int, Mapping[int, Any]]) -> Program:
        """The same inequalities, in a basis where each of these directions is the axis of its key."""

        def moved(atom: Linear) -> Linear:
            old = entries(atom)
            new = {i: sum((old[j] * w for j, w in each.items() if j in old), Real(0)) for i, each in directions.items()}
            return pruned(Linear({**old, **new}))  # type: ignore[dict-item]

        return replace(self, atoms=[*map(moved, self.atoms)])

    def one_sided(self) -> Program:
        """Each equation once, for a solver that lets its multiplier have either sign."""
        return self.only(self.constraints.keys() - {OPPOSITE + label for label in self.equations})

    def essential(self) -> Program:
        """If the claim has no constant term, no proof can use a constraint that has one, if each is negative."""
        constants = [form[()] for form in self.constraints.values() if () in form]
        if any(() in form for form in (self.bound, *self.errors)) or any(each > 0 for each in constants):
            return self
        return self.only({label for label, form in self.constraints.items() if () not in form})

    def rows(self) -> dict[str, Form]:
        """What a proof adds up, with a nonnegative multiplier each."""
        return self.constraints | {f"error {i}": combine((-1, form)) for i, form in enumerate(self.errors)}


@dataclass
class Sample:
    """Values and basis vectors that meet each inequality with `margin` to spare."""

    values: np.ndarray
    vectors: np.ndarray  # one a row; lower triangular, so the first lies along the first axis
    margin: float

    def vector(self, vector: Linear) -> np.ndarray:
        terms = entries(vector)
        return np.array([weight.approx() for weight in terms.values()]) @ self.vectors[list(terms)]

    def rows(self, vectors: Collection[Linear]) -> np.ndarray:
        """One a row. With none it is one row of zeros, since a case has no empty arrays."""
        return np.array([self.vector(vector) for vector in vectors or [ORIGIN]])

    def value(self, form: Form) -> float:
        """A sum of function values."""
        return sum(float(weight) * self.values[i] for (i,), weight in form.items())
