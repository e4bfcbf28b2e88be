"""Plot solutions and study results from Python, as the `--plot` flag does."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from rqprice.api.items import item_inputs
from rqprice.api.solving import Solution, solved_problem
from rqprice.errors import InputError

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


def plot(
    result: "Solution | pd.DataFrame",
    *,
    panels: str | Sequence[str] | None = None,
    size: tuple[float, float] | None = None,
) -> "Figure":
    """Plot a solution or the results of a study, and return the Matplotlib figure.

    Matplotlib settings that you have changed are respected, except for `text.usetex`. The figure's
    `savefig` embeds TrueType fonts in a PDF.

    Parameters
    ----------
    result : Solution or DataFrame
        What `solve`, `sweep`, `random_study` or `sensitivity` returned. Rows may be filtered out.
    panels : str or list of str, optional
        For a DataFrame, the columns of results to show, such as "price" or "delta_profit_pct".
        "gain" is joint less sequential profit. Include a varied input, such as "h", to plot
        against that input only.
    size : (float, float), optional
        The width and height in inches. One column of a journal is about 3.4 wide.

    Returns
    -------
    matplotlib.figure.Figure
        A figure that is not registered with pyplot. A notebook shows it, and `savefig` writes it.

    Examples
    --------
    >>> import rqprice
    >>> rows = rqprice.sweep({"base": "p0", "vary": {"K": [35, 55], "h": [0.1, 0.3]}})
    >>> figure = rqprice.plot(rows, panels=["price", "delta_profit_pct", "h"], size=(3.4, 3.4))
    >>> [axes.get_ylabel() for axes in figure.axes]
    ['Price p', 'Gain Δπ, %']
    """
    from rqprice.display.figures import styled

    chosen = [panels] if isinstance(panels, str) else list(panels or ())
    with styled():
        if isinstance(result, Solution):
            return _solution_figure(result, chosen, size)
        return _frame_figure(result, chosen, size)


def _solution_figure(
    solution: Solution, panels: list[str], size: tuple[float, float] | None
) -> "Figure":
    from rqprice.display.item_plots import solution_figure

    if panels:
        raise InputError("the plot of a Solution has only one panel; leave out panels")
    item, options = solved_problem(solution)
    return solution_figure(vars(solution) | {"sku": item.sku}, item_inputs(item), options, size)


def _frame_figure(
    frame: "pd.DataFrame", panels: list[str], size: tuple[float, float] | None
) -> "Figure":
    from rqprice.studies.reports.plot_data import ATTRS_KEY, PlotData
    from rqprice.studies.reports.study_plots import sensitivity_figure, studies_figure

    columns = set(getattr(frame, "columns", ()))
    if {"experiment", "output", "field", "total_order"} <= columns and len(frame):
        return sensitivity_figure(frame, panels, size)
    outlines = (
        frame.attrs.get(ATTRS_KEY, []) if {"experiment", "scenario", "price"} <= columns else []
    )
    studies = [
        PlotData.from_rows(outline, rows)
        for outline in outlines
        if len(rows := frame[frame["experiment"] == outline["name"]])
    ]
    if not studies:
        raise InputError(
            "plot takes a Solution, or at least one row of a single call of sweep, random_study or "
            "sensitivity. A table read from CSV, or joined from several calls, lacks the "
            "experiment's design; pass its run record to sweep, and plot the result"
        )
    return studies_figure(studies, panels, size)
