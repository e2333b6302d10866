"""What a reader of the report needs from both papers of Flammarion and Bach."""

import pytest

from boundcheck.loading import catalogue

STATEMENTS = {entry.id: entry.statement for entry in catalogue.select(["flammarion2015", "flammarion2017"])}


def test_each_failure_of_a_paper_has_a_finding_and_no_question_of_the_project_has_one():
    for name, statement in STATEMENTS.items():
        ours = statement.source.location.startswith("The project's")
        is_theirs = not ours and statement.role != "corrected"  # a repair is the project's too
        assert (statement.finding is not None) == (statement.expected == "refuted" and is_theirs), name
        assert not ours or "project's" in statement.summary, name


def test_a_finding_is_named_after_a_statement_that_has_it():
    for statement in STATEMENTS.values():
        assert statement.finding is None or STATEMENTS[statement.finding.id].finding is statement.finding


@pytest.mark.parametrize("paper", ["flammarion2015", "flammarion2017"])
def test_each_statement_has_its_place_and_each_value_its_meaning(paper):
    for name in (name for name in STATEMENTS if name.startswith(paper)):
        assert STATEMENTS[name].source.order is not None, name
        for family in STATEMENTS[name].families:
            assert all(variable.about for variable in family.variables.values()), (name, family)
