"""Every audit, on the one case that a verdict or a certificate rests on."""

from __future__ import annotations

from contextlib import suppress

from boundcheck.engines.audit.method import audit_method
from boundcheck.engines.audit.problem import audit_problem, biased_draws
from boundcheck.engines.audit.symbols import audit_symbols, negative_parameters
from boundcheck.engines.plan import Plan
from boundcheck.engines.run import Run
from boundcheck.errors import Inadmissible
from boundcheck.problems.cases import Case


def audit_case(plan: Plan, case: Case, blamed: bool) -> list[str]:
    """Raise `BadStatement` with the culprit, or give notes on what a reader of the verdict should know.

    `blamed` says that the case counts against the claim.
    """
    if plan.needs and blamed and not plan.family_of(case).data_variable:
        with suppress(Inadmissible, ArithmeticError):
            audit_method(Run(plan, plan.scope(case, exact=False)))
    audit_problem(plan, case, constants=blamed)
    if blamed:
        audit_symbols(plan, case)
    return list(filter(None, [biased_draws(plan, case), negative_parameters(plan, case)])) if blamed else []
