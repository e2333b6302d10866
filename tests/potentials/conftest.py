import pytest

from boundcheck.engines.plan import Plan
from boundcheck.proofs.potential.attempt import attempt
from boundcheck.proofs.potential.ranges import Ranges


@pytest.fixture
def proof():
    """The prover alone, with no search for a counterexample and no simplifying: what it has shown, or None."""

    def run(statement, work=8, **values):
        plan = Plan(statement)
        return attempt(Ranges(plan, plan.classes[0], values), work, simplify=False).shown

    return run
