import pytest


@pytest.fixture(autouse=True)
def _search_alone(policy):
    """A proof would take the place of the verdict that is under test."""
    policy(easy_work=0, check_work=0, uses_kept_proofs=False)
