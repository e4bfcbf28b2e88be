"""Figures from Python, and tables and figures that are fit for a journal."""

from io import BytesIO
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_pdf import PdfPages

import rqprice
from rqprice import InputError
from rqprice.cli.shared.plotting import render_figure
from rqprice.display.figures import picture
from rqprice.studies.interactions import Interaction
from rqprice.studies.running import run
from rqprice.studies.scenario_files import bundled, read_experiments
from tests import oracle

GRID = """
name: wide
base: p0
grid:
  beta: {from: 2.5, to: 5.5, steps: 13}
  h: {from: 0.05, to: 0.5, steps: 10}
"""


def texts(figure):
    return [text.get_text() for text in figure.findobj(matplotlib.text.Text)]


def test_plot_draws_what_the_command_draws(cli, write):
    path = write("a.yaml", "base: p0\nvary: {K: [35, 55]}")
    for command, result in (
        (["solve", "p0"], rqprice.solve("p0")),
        (["sweep", path], rqprice.sweep(path)),
        (["random", "--n", 50], rqprice.random_study(50)),
    ):
        cli(*command, "--plot", "a.png")
        assert picture(rqprice.plot(result), "png") == Path("a.png").read_bytes()


def test_panels_size_and_filtered_rows(tmp_path):
    rows = rqprice.sweep({"base": "p0", "vary": {"K": [35, 55, 65], "h": [0.1]}})
    rows.to_parquet(tmp_path / "rows.parquet")
    some = pd.read_parquet(tmp_path / "rows.parquet").query("order_cost != 55")[::-1]
    figure = rqprice.plot(some, panels=["z", "K"], size=(3.4, 2))
    [axes] = figure.axes
    assert figure.get_size_inches().tolist() == [3.4, 2]
    expected = rows.iloc[[1, 0, 3]][["order_cost", "z"]].to_numpy()
    assert axes.lines[-1].get_xydata() == pytest.approx(expected)
    indices = rqprice.plot(rqprice.sensitivity(n=64), panels="gain")
    assert [axes.get_title() for axes in indices.axes] == ["Gain in profit"]
    with pytest.raises(InputError, match="did you mean 'price'"):
        rqprice.plot(rows, panels="prise")
    with pytest.raises(InputError, match="run record"):
        rqprice.plot(pd.DataFrame(rows.to_dict()))


def test_a_pdf_has_truetype_fonts(cli):
    cli("solve", "--plot", "a.pdf")
    figure = rqprice.plot(rqprice.solve("p0"))
    figure.savefig("b.pdf")
    with matplotlib.rc_context({"pdf.fonttype": 42}), PdfPages("c.pdf") as pages:
        pages.savefig(figure)
    for name in "abc":
        content = Path(f"{name}.pdf").read_bytes()
        assert b"/FontFile2" in content and b"/Type3" not in content
    assert matplotlib.rcParams["pdf.fonttype"] == 3


def test_the_users_settings_apply_except_to_the_kept_results():
    def draw():
        return rqprice.plot(rqprice.solve("p0"))

    usual = render_figure(draw, "png", users_settings=False)
    with matplotlib.rc_context({"font.family": "serif", "font.size": 7, "text.usetex": True}):
        figure = draw()
        figure.savefig(BytesIO())
        assert render_figure(draw, "png", users_settings=False) == usual
    label = figure.axes[0].xaxis.label
    assert (label.get_fontfamily(), label.get_fontsize()) == (["serif"], 7)


def test_digits(cli, write):
    path = write("a.yaml", "base: p0\nvary: {K: [40]}")
    assert "6.36 " not in cli("sweep", path).stdout
    best = rqprice.solve("p0")
    expected = [f"{x:.3f}" for x in (best.price, best.profit, best.delta_profit_pct)]
    printed = cli("sweep", path, "--digits", 3).stdout
    for text in (printed, Path("results/a.tex").read_text(), cli("solve", "--digits", 3).stdout):
        assert all(each in text for each in expected) and "15.000" not in text
    median = rqprice.random_study(50)["delta_profit_pct"].median()
    assert f"{median:.4f}" in cli("random", "--n", 50, "--digits", 4).stdout


def test_an_extreme_gain_spoils_neither_the_map_nor_the_table(cli, write):
    path = write("wide.yaml", GRID)
    rows = rqprice.sweep(path)
    gain = rows["delta_profit_pct"]
    assert gain.max() > 30 * gain.median()
    figure = rqprice.plot(rows, panels="delta_profit_pct")
    [image] = figure.axes[0].images
    assert gain.quantile(0.75) < image.norm.vmax < gain.quantile(0.95)
    assert image.colorbar.extend == "max"
    assert "No Δπ: sequential profit ≤ 0" in texts(figure)
    printed = cli("sweep", path).stdout
    assert "Average" not in printed and f"Median {gain.median():.2f}" in " ".join(printed.split())


def test_tables_ii_and_iv_follow_the_lemmas():
    studies = {x.name: run(x) for x in read_experiments(bundled("interactions.yaml"))}
    found = {name: Interaction.of(study) for name, study in studies.items()}
    assert len(found) == 12 and all(x.computed == x.derived for x in found.values())

    # With Q and z held, the price of Lemma 5(iii) is a fixed point that can be iterated to.
    z, loss = oracle.losses(oracle.P0_MULTIPLICATIVE)
    response = found["multiplicative-Q-z"].response
    S, price = np.interp(response.index, z, loss), 6.0
    for _ in range(100):
        stock = 0.2 * (response.index - 105 + S) / 35
        price = 2 * (3 + 45 / 93 + stock + 2 * 3.5 * 27 * price**-2 * S / 93)
    assert response.tolist() == pytest.approx(price.tolist(), rel=1e-6)


def test_a_plot_of_filtered_rows_may_leave_a_log_axis_empty(tmp_path):
    vary = {"K": {"from": 10, "to": 100, "steps": 3, "scale": "log"}, "h": [0.1, 0.3]}
    rows = rqprice.sweep({"base": "p0", "vary": vary})
    rows = rows[rows["holding_cost"] != 0.2].drop(columns="sequential_profit")
    figure = rqprice.plot(rows, panels="price")
    figure.savefig(tmp_path / "figure.png")
    assert [len(axes.lines[-1].get_xdata()) for axes in figure.axes] == [0, 2]
