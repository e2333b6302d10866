from xml.etree import ElementTree

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from boundcheck.report.mathml import typeset

x, k, n = sympy.symbols("alpha k N")


@pytest.mark.parametrize(
    ("expression", "tag", "text"),
    [
        (sympy.Min(1 / n, x), "mfrac", "min(1N,α)"),
        (sympy.sqrt(x) < 2, "msqrt", "α<2"),
        (sympy.Sum(k**2, (k, 1, n)), "munderover", "∑k=1Nk2"),
        (sympy.Limit(x, n, sympy.oo), "munder", "limN→∞α"),
        (sympy.Piecewise((1, x > 0), (0, True)), "mtable", "{1forα>00otherwise"),
    ],
)
def test_sympy_output_is_typeset(expression, tag, text):
    tree = ElementTree.fromstring(typeset(sympy.latex(expression), "plain"))
    assert tree.find(f".//{tag}") is not None and "".join(tree.itertext()) == text


def test_a_hyphen_in_a_name_is_no_minus_sign():
    assert ">avg-gap<" in typeset(r"\operatorname{avg-gap}\left(N\right)", "")


def test_a_line_may_break_before_a_binary_sign_only():
    tree = ElementTree.fromstring(typeset(r"a \leq - b + \left(c + d\right)", ""))
    assert ["".join(piece.itertext()) for piece in tree] == ["a", "≤−b", "+(c+d)"]


@pytest.mark.parametrize("tex", ["", r"\frac{", r"\unheardof{x}", r"\left( x", r"\newcommand{\a}{\a\a}\a", "{" * 5000])
def test_what_cannot_be_typeset_is_shown_as_text(tex):
    assert typeset(tex, "a < b") == '<code class="formula">a &lt; b</code>'


PIECES = [r"\text{", r"\href{javascript:x}{", r"\style{background:url(x)}{", r"\color{", r"\class{x}{", r"\hspace{"]
PIECES += [r"\operatorname{", r"\mathrm{", r"\verb|", r"\unicode{x3C}", "&#x3C;", "<script>", "</math>", '"', "}", "x"]


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from(PIECES), max_size=6).map("".join))
def test_no_markup_or_link_gets_through(tex):
    tex += "}" * max(0, tex.count("{") - tex.count("}"))
    tree = ElementTree.fromstring(typeset(tex, tex))
    for node in list(tree.iter())[1:]:
        assert node.tag.startswith("m") and not {"href", "style", "class", "src"} & set(node.attrib)
        assert not any(set(value) & set('<>":(') for value in node.attrib.values())
