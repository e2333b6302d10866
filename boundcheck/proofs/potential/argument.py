"""A proof as a person reads it: the potential, and the inequalities that each condition adds up, with their weights."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import Any

import sympy

from boundcheck.checker.check import Polynomial, read_form
from boundcheck.problems.classes.convex import CONVEX, SMOOTH_CONVEX
from boundcheck.problems.classes.forms import OPPOSITE, ORIGIN, identity
from boundcheck.problems.classes.inequality import Fact, Inequality
from boundcheck.proofs.potential import class_metadata
from boundcheck.proofs.potential.accumulators import is_accumulator
from boundcheck.proofs.potential.box import HORIZON, SHARE, TIME
from boundcheck.proofs.potential.features import EVERYWHERE, QUERIES
from boundcheck.proofs.potential.obligations import Obligation, Obligations
from boundcheck.proofs.ratios import Ratio
from boundcheck.results.result import Formula
from boundcheck.statements.quantities import STEP, symbol

_LINE = 80  # characters of a sum, after which it goes on in another formula
_LONGEST = 250  # characters of a coefficient that anyone would read
_TEX = {
    "∇": r"\nabla ",
    "−": "-",
    "*": "_{*}",
    "°": r"^{\circ}",
    "⟨": r"\langle ",
    "⟩": r"\rangle ",
    "‖": r"\|",
    "²": "^2",
}
_TEX |= {"≤": r"\le ", "·": r"\,", "[": "[", "]": "]", "φ": r"\varphi ", "ℓ": r"\ell "}
_CONVEX_LETTERS = {"f_i": "φ(a)", "f_j": "φ(b)", "g_i": "∇φ(a)", "g_j": "∇φ(b)", "x_i": "a", "x_j": "b", "L": "ℓ"}
_FACTS = {  # those that the prover adds itself, by the first word of their labels
    "one": "−1",
    "sign": "the opposite of a number that the potential carries, and that is not negative",
    "min": "the least term over the run, less the term at this time",
    "max": "the term at this time, less the largest over the run",
}
Text = tuple[str, str]  # plain, and LaTeX


def _name(text: str, time: str = "t") -> Text:
    """The name of a feature. A state's own words keep only their letters and digits."""
    plain = text.replace("_#", f"_{time}" if len(time) == 1 else f"_({time})")
    tex = re.sub(
        r"[A-Za-z][A-Za-z0-9]*(?:_(?![#0])[A-Za-z0-9]*)*", _word, re.sub(r"[^\w#()\[\] ,+∇−*°⟨⟩‖²≤·/]", "", text)
    )
    tex = "".join(_TEX.get(letter, letter) for letter in tex)
    return plain, tex.replace("_#", f"_{{{time}}}")


def _word(match: re.Match[str]) -> str:
    word = match[0].replace("_", "")
    return word if len(word) == 1 or word == "Lh" else rf"\mathrm{{{word}}}"


class _Piece:
    """Writes out one piece of a certificate, in the statement's own symbols."""

    def __init__(self, obligations: Obligations, piece: Mapping[str, Any]) -> None:
        self.obligations, self.piece, self.box, self.field = obligations, piece, obligations.box, obligations.field
        model, self.meanings = piece["model"], dict[str, Any]()
        self.letters = {name: self.field.variable(name) for name in self.box.kinds} | {"t": self.field.variable(TIME)}
        self.letters |= {name: self.read(text) for name, text in model["factors"].items()}
        self.letters |= {name: self.read(text) ** 2 for name, text in model["squares"].items()}
        for name in self.box.kinds.keys() - {TIME, HORIZON}:
            meaning = sympy.factor(self.box.meanings[name])
            simple = not sympy.denom(meaning).has(sympy.Add)
            self.meanings[name] = meaning if simple else symbol(f"v{name[1:]}", tex=f"v_{{{name[1:]}}}")

    def read(self, text: str) -> Ratio:
        total = self.field.number(0)
        for monomial, weight in Polynomial.read(text).items():
            for name, power in monomial:
                weight = self.letters[name] ** power * weight
            total += weight
        return total

    def spelled(self, value: Ratio, since_start: bool = True) -> Any:
        time = STEP - self.obligations.shape.start if since_start else STEP
        return self.box.formula(value, self.meanings | {TIME: time})

    def _sum(self, name: str, terms: list[tuple[Any, Text]], lead: Text = ("", "")) -> Iterator[Formula]:
        plain, tex, first = *lead, True
        for weight, (text, typeset) in terms:
            sign, weight = ("-", -weight) if weight.could_extract_minus_sign() else ("+", weight)
            words = (str(weight), sympy.latex(weight)) if len(str(weight)) <= _LONGEST else ("(…)", r"(\ldots)")
            words = (f"({words[0]})", rf"\left({words[1]}\right)") if weight.is_Add else words
            words = ("", "") if weight == 1 and text else (words[0] + "·" * bool(text), words[1] + r"\,")
            if not first and len(plain) + len(words[0] + text) > _LINE:
                yield Formula(name, tex, plain.strip())
                name, plain, tex = "", "", "{}"
            sign = "" if first and sign == "+" else f" {sign} "
            plain, tex, first = f"{plain}{sign}{words[0]}{text}", f"{tex}{sign}{words[1]}{typeset}", False
        yield Formula(name, tex + "0" * first, plain.strip() + " 0" * first)

    def _scalar(self, name: str) -> Text:
        scalar = self.obligations.scalars.get(name)
        if name == "given":
            return "Φ_t", r"\Phi_t"
        if scalar is None:
            return _name(name)
        formula = self.obligations.accumulators.formula(scalar) if is_accumulator(name) else scalar(STEP)
        return str(formula), rf"\left({sympy.latex(formula)}\right)"

    def potential(self) -> Iterator[Formula]:
        before, units, terms = self.obligations.obligations["step"].before, self.obligations.units, []
        assert before is not None
        vectors, values = list(before.vectors), list(before.values)
        for key, weight in sorted(
            read_form(self.piece["potential"], self.read).items(), key=lambda x: (not x[0], x[0])
        ):
            names = [values[key[0]]] if len(key) == 1 else [vectors[i] for i in key]
            for name in names:
                weight = weight / units[name]
            text = "" if not key else f"‖{names[0]}‖²" if len(set(names)) == 1 else f"⟨{names[0]}, {names[-1]}⟩"
            terms.append(
                (self.spelled(weight, since_start=False), self._scalar(names[0]) if len(key) == 1 else _name(text))
            )
        yield from self._sum("The potential", terms, ("V_t = ", "V_t = "))

    def _points(self, name: str, obligation: Obligation) -> dict[Any, Text]:
        centre, start = obligation.trajectory.problem.centre, str(self.obligations.shape.start)
        found = {
            identity(ORIGIN): _name("x*"),
            identity(obligation.trajectory.problem.anchors["offset"]): _name("x_#", "0"),
        }
        times = {"start": ("", start), "step": ("t", "t+1"), "end": ("t", ""), "claim": ("", "")}[name]
        for time, symbolic_states in zip(
            times, ([obligation.before] if obligation.before else [], obligation.after), strict=True
        ):
            for path, symbolic_state in enumerate(symbolic_states):
                for slot, vector in (
                    *symbolic_state.state.items(),
                    *((name, u + centre) for name, u in symbolic_state.queried.items()),
                ):
                    plain, tex = _name(f"{slot}_#", time)
                    named = (
                        (f"{plain}[path {path + 1}]", f"{tex}^{{({path + 1})}}")
                        if len(symbolic_states) > 1
                        else (plain, tex)
                    )
                    found.setdefault(identity(vector - centre), named)
        return found

    def condition(self, name: str, title: str) -> Iterator[Formula]:
        obligation, terms = self.obligations.obligations[name], []
        points, parts = (
            self._points(name, obligation),
            {part.name: part for part in obligation.trajectory.problem.parts},
        )
        functions, others = self.piece["model"]["frames"][name]["functions"], 0
        for label, text in self.piece["conditions"][name]["multipliers"].items():
            weight, found = self.read(text), re.fullmatch(r"(\S+) (\d+)>(\d+)", label)
            if not (found and found[1] in functions):
                words = re.sub(r"[^\w >,-]", " ", label)
                terms.append(
                    (self.spelled(weight), (f"[{words}]", rf"[\mathrm{{{words.replace('_', ' ').replace(' ', '~')}}}]"))
                )
                continue
            part, pair = parts[found[1]], []
            for index in (found[2], found[3]):
                place = identity(obligation.trajectory.program.atoms[part.points[int(index)].location])
                if place not in points:
                    others += 1
                    points[place] = (f"p{others}", f"p_{{{others}}}")
                pair.append(points[place])
            (plain, tex), unit = _name(class_metadata.function_name(part)), self.read(functions[part.name]["unit"])
            written = f"[{plain}: {pair[0][0]}, {pair[1][0]}]", f"[{tex} : {pair[0][1]}, {pair[1][1]}]"
            terms.append((self.spelled(weight * unit), written))
        yield from self._sum(title, terms)

    def definitions(self) -> Iterator[Formula]:
        for name, meaning in sorted(self.meanings.items()):
            if meaning.is_Symbol and meaning != self.box.meanings[name]:
                relation = sympy.Eq(meaning, sympy.factor(self.box.meanings[name]), evaluate=False)
                within = "from 0 to 1" if self.box.kinds[name] == SHARE else "at least 0"
                yield Formula(f"A parameter, {within}", sympy.latex(relation), f"{meaning} = {relation.rhs}")

    def formulas(self) -> Iterator[Formula]:
        obligations, horizon = self.obligations, self.obligations.ranges.horizon
        yield from self.definitions()
        if "claim" in obligations.obligations:
            yield from self.condition("claim", "Error − bound is at most this, by a sum of squares")
            return
        yield from self.potential()
        yield from self.condition(
            "start", f"The start: V at t = {obligations.shape.start} is at most this, by a sum of squares"
        )
        rate = self.spelled(obligations.contraction)
        if rate != 1:
            yield Formula("The contraction", f"m = {sympy.latex(rate)}", f"m = {rate}")
        fall = "E V(t + 1) − V(t)" if rate == 1 else "E V(t + 1) − m·V(t)"
        yield from self.condition("step", f"The step: {fall} is at most this, by a sum of squares")
        weight, time = self.spelled(self.read(self.piece["weight"])), sympy.Symbol(horizon) + obligations.claim.offset
        if obligations.claim.base.q != 1:
            weight /= self.spelled(obligations.claim.base) ** sympy.Symbol(horizon)
        yield from self._sum("The claim's weight", [(weight, ("", ""))], ("w = ", "w = "))
        yield from self.condition(
            "end", f"The end: at t = {time}, w·(error − bound) − V(t) is at most this, by a sum of squares"
        )


def _notation(obligations: Obligations) -> Iterator[Formula]:
    """What the bracket of a convex function stands for: its declared inequality, in the letters of the argument."""
    problem = next(iter(obligations.obligations.values())).trajectory.problem
    if any(part.convex for part in problem.parts):
        text = re.sub(r"[fgx]_[ij]|L", lambda name: _CONVEX_LETTERS[name[0]], f"[φ: a, b] = {SMOOTH_CONVEX}")
        about = (
            "Each function stands without its tangent at the optimum, and with ° also without μ‖x − x*‖²/2. If φ is "
            "convex and ℓ-smooth, where ℓ may be infinite, then for any points, such as those that a step queries (p)"
        )
        yield Formula(about, "".join(_TEX.get(letter, letter) for letter in text), text)


def _declared(obligations: Mapping[str, Obligations], pieces: Mapping[str, Any]) -> Iterator[Formula]:
    """The other inequalities of the class that the proof adds up, each under the words that begin its labels."""
    used: dict[tuple[str, Inequality], None] = {}
    for name, piece in pieces.items():
        for step, condition in piece["conditions"].items():
            constraints = obligations[name].obligations[step].trajectory.program.constraints
            for label in condition["multipliers"]:
                fact = constraints.get(label.removeprefix(OPPOSITE))
                if isinstance(fact, Fact) and fact.inequality not in (CONVEX, SMOOTH_CONVEX):
                    used[re.sub(r" [\d.,>]+$", " …", label.removeprefix(OPPOSITE)), fact.inequality] = None
    for words, inequality in sorted(used, key=str):
        where = ", at the points numbered as they are met, and" if words.endswith("…") else ","
        core = ", where F is the operator less its strong monotonicity" if words.startswith("monotone ") else ""
        yield Formula(f"[{words}]{where} up to a positive factor", "", f"{inequality}{core}")


def argument(obligations: Mapping[str, Obligations], pieces: Mapping[str, Any], most: int = 6) -> list[Formula]:
    """The notation, and the proofs of the first `most` pieces. A bracket with a word in it is a fact, at most 0."""
    found = list(_notation(next(iter(obligations.values()))))
    conditions = (condition for piece in pieces.values() for condition in piece["conditions"].values())
    used = {label.split()[0].lstrip("-") for condition in conditions for label in condition["multipliers"]}
    found += [Formula(f"[{word}]", "", fact) for word, fact in _FACTS.items() if word in used]
    if any(each.shape.level in (QUERIES, EVERYWHERE) for each in obligations.values()):
        found.append(Formula("query_t", "", "the point that the step from t asks about"))
    found += _declared(obligations, pieces)
    for name, each in list(obligations.items())[:most]:
        if len(obligations) > 1:
            where = "; ".join([name.partition(":")[0], *each.box.limits])
            found.append(Formula("The case", "", where))
        with each.field.unguarded():
            found += _Piece(each, pieces[name]).formulas()
    if len(obligations) > most:
        found.append(Formula("The other cases", "", f"{len(obligations) - most} more are in the certificate"))
    return found
