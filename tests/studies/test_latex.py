"""Tables for a manuscript and for a notebook."""

import dataclasses
from pathlib import Path

import pytest

import rqprice
from rqprice.display.latex import latex
from tests.oracle import P0


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Δπ", r"$\Delta \pi$"),
        ("Q*", "$Q^*$"),
        ("β=2.5, K=45", r"$\beta$=2.5, $K$=45"),
        ("-5.2", "$-$5.2"),
        ("R ≥ Q, so", r"$R$ $\geq$ $Q$, so"),
        ("Plan b: 5% & #1 $x_y$", r"Plan b: 5\% \& \#1 \$x\_y\$"),
        (r"\input{x}", r"\textbackslash{}input\{x\}"),
        ("[a]--b\n", "{[}a]-{}-b "),
    ],
)
def test_symbols_are_math_and_text_stays_text(text, expected):
    assert latex(text) == expected


def test_a_long_table_keeps_every_row(cli, write):
    path = write("a_b.yaml", "base: p0\nmethod: joint\ngrid: {K: {from: 1, to: 90, steps: 90}}")
    printed = cli("sweep", path, "--format", "latex").stdout
    assert printed in Path("results/a_b.tex").read_text()
    assert printed.count(r"\toprule") == printed.count(r"\caption{a\_b") == 3
    rows = [line for line in printed.splitlines() if line.endswith(r"\\") and line[0] == "P"]
    assert [row.split(" & ")[1] for row in rows] == [str(K) for K in range(1, 91)]


@pytest.mark.parametrize("method", ["joint", "both"])
def test_a_solution_is_a_table_in_a_notebook(method):
    solution = rqprice.solve(rqprice.Item(**P0), method=method)
    page = dataclasses.replace(solution, message="<b>")._repr_html_()
    assert "<table>" in page and "17.26" in page and "&lt;b&gt;" in page and "<b>" not in page
    assert ("16.84" in page) == (method == "both")
