"""The public `fit` and `plan` functions: estimate demand, and optimise prices and policies."""

from typing import Unpack

import pandas as pd
import pyarrow as pa

from rqprice.api.shop.keywords import Columns, FitKeywords, PlanKeywords, unless_default
from rqprice.api.shop.settings import STOCK_FIELDS, CommandArguments
from rqprice.errors import InputError
from rqprice.files.reading import Source
from rqprice.inputs.fields import Method, Model
from rqprice.shop.planning.estimates import Estimates
from rqprice.shop.planning.pipeline import PlanOptions, plan_chunks
from rqprice.shop.reading.items.catalogue import Catalogue
from rqprice.shop.reading.reader import Purpose
from rqprice.shop.reading.sources import Sales
from rqprice.shop.reports.plan_file import plan_table
from rqprice.solvers.engine import Options


def plan(
    *items: Source,
    sales: Sales | None = None,
    forecast: Source | None = None,
    model: Model = "realized",
    method: Method = "both",
    columns: Columns | None = None,
    **settings: Unpack[PlanKeywords],
) -> pd.DataFrame:
    """Optimise the price, reorder point and order quantity of each item in a catalogue.

    Parameters
    ----------
    *items : DataFrame or path
        Tables with a row per item and a column per field of `Item`, joined on `sku`. For each
        field the earliest table wins, then a keyword, then the fit of `sales`.
        A shop file (the YAML list of data files and settings that `rqprice describe -o` writes)
        may be given first, and may replace all the other arguments.
    sales : DataFrame, path or list of them, optional
        A sales history, to which demand is fitted as by `fit`.
    forecast : DataFrame or path, optional
        Your own forecasts, with columns `sku`, `date` and `mean`, which override the fitted ones.
    model : {"realized", "paper"}
        The objective: the long-run average profit that the policy earns in operation, or the
        paper's approximate profit (its equation 1).
    method : {"both", "joint", "sequential"}
        Optimise the price jointly with R and Q, or before them, or both ways for comparison.
    columns : mapping, optional
        Your own header for each field that needs one, as in ``{"lead_time": "Transit (days)"}``.
    **settings
        A value for any field of `Item` wherever the tables leave it empty, such as
        ``order_cost=45``; and, with `sales`, any option of `fit`.

    Returns
    -------
    DataFrame
        A row per item: every input column, then `status`, `message`, `price`, `reorder_point`,
        `order_quantity`, `fill_rate`, `profit` per period, and more: docs/reference/results.md.
        A row that cannot be planned has the status "invalid" or "infeasible", and NaN results.

    Raises
    ------
    InputError
        If the input as a whole cannot be used.

    Examples
    --------
    >>> import pandas as pd, rqprice
    >>> items = pd.DataFrame({"sku": ["tea"], "alpha": 360, "beta": 2, "unit_cost": 3})
    >>> plan = rqprice.plan(items, demand="counts", order_cost=45, lead_time=3, holding_cost=0.2)
    >>> plan[["sku", "price", "reorder_point", "order_quantity"]]
       sku  price  reorder_point  order_quantity
    0  tea   7.78           19.0            54.0
    """
    keywords = unless_default(plan, model=model, method=method, columns=columns) | settings
    call = CommandArguments.of("plan", keywords, items=items, sales=sales, forecast=forecast)
    options = PlanOptions(solver_options(call))
    catalogue, estimates = open_catalogue(call)
    # Text becomes numbers only if every chunk is sure to agree on which columns hold them.
    typed = not all(isinstance(each, pd.DataFrame) for each in items) and not catalogue.streamed
    chunks = plan_chunks(catalogue, options, estimates, lambda plan, _: plan_table(plan, typed))
    frame: pd.DataFrame = pa.concat_tables(list(chunks)).to_pandas()
    if items and isinstance(items[0], pd.DataFrame) and len(items[0]) == len(frame):
        frame.index = items[0].index
    return frame


def fit(sales: Sales, **options: Unpack[FitKeywords]) -> pd.DataFrame:
    """Estimate each item's demand curve from its sales history.

    Options that are not given are inferred from the file. docs/methods/fit.md describes the method.

    Parameters
    ----------
    sales : DataFrame, path or list of them
        A row per item and period, or per transaction. A path may be a folder, a pattern, or a
        shop file.
    sku, date, units, price, revenue, discount : str, optional
        The columns with the item (or a list of them), the date, the units sold, the price of a
        unit, a line's total, and a discount. "none" says that there is no such column.
    control, group, instrument : str, optional
        The columns of control variables (by default, promotion flags), of product groups whose
        items are similar and may be substitutes, and of an instrumental variable for price.
    keep, drop : mapping or str, optional
        Use only, or leave out, the rows with these values, as in ``{"channel": "web"}``.
    exclude : str or list of str, optional
        Sales to treat as unknown, each as ``"ITEM@DATE"``.
    period : {"day", "week", "month", "year"}, optional
        The time unit of demand. By default, the spacing of the dates.
    date_order : {"dmy", "mdy", "ymd"}, optional
        How to read a date such as 01/02/03.
    missing : {"zero", "unknown"}, optional
        Whether a period with no row had zero sales or is a missing observation.
    until : date, optional
        Ignore sales after this date.
    curve : {"power", "exponential", "linear"}
        The functional form of the demand curve.
    estimator : {"ppml", "ols"}
        Poisson pseudo-maximum likelihood, or ordinary least squares on log sales.
    pooling, trend, season : bool, optional
        Whether to shrink elasticities towards their group's, and to allow for steady growth and
        for a yearly cycle.
    promotions : {"usual", "none"}
        Whether to assume that promotions continue at their recent rate, or stop.
    plain : bool
        Fit a plain regression, with no promotions, trend, seasonality or instrument unless they are
        requested explicitly.
    widen : float or str
        How far planned prices may go outside the range of observed prices: "10%" by default.
    decimal, encoding, sheet : str, optional
        The decimal mark ("point" or "comma"), a text file's encoding, and a workbook's sheet.

    Returns
    -------
    DataFrame
        A row per item, which `plan` takes as a catalogue: the curve, `current_price`,
        `paid_share`, the `elasticity` with its interval, and a `fit_status`.
        ``attrs["left_out"]`` counts the rows that were not used, by reason.

    Examples
    --------
    >>> import pandas as pd, rqprice
    >>> sales = pd.DataFrame({"sku": "tea", "week": range(40), "price": [4] * 20 + [5] * 20})
    >>> fitted = rqprice.fit(sales.assign(units=1600 / sales["price"] ** 2), trend=False)
    >>> fitted[["sku", "fit_status", "current_price", "elasticity"]].round(2)
       sku fit_status  current_price  elasticity
    0  tea         ok            5.0        -2.0
    """
    estimates = estimate(CommandArguments.of("fit", options, sales=sales))
    fitted = estimates.table()
    fitted.attrs["left_out"] = dict(estimates.history.left_out)
    return fitted


def estimate(call: CommandArguments) -> Estimates:
    """Read the sales history that `call` names, and return the fitted demand estimates."""
    _warn_of_promotions(call)
    shop, options = call.read(Purpose())
    if shop.history is None:
        raise InputError("no sales history is given; name a file, a folder or a pattern")
    return Estimates.of(shop.history, options)


def solver_options(call: CommandArguments) -> Options:
    """Return a plan's solver options, by default the realized model and both methods."""
    return Options(call.setting("model", "realized"), call.setting("method", "both"), realized=True)


def open_catalogue(call: CommandArguments) -> tuple[Catalogue, Estimates | None]:
    """Return the joined item tables, and the demand estimates (None if there are no sales)."""
    if not (call.has("items") or call.has("sales")):
        raise InputError("nothing to plan; give a table of items, a history (--sales), or both")
    call.warn_of_unused(STOCK_FIELDS, "current stock affects only `order`, not `plan`")
    _warn_of_promotions(call)
    shop = call.reader(Purpose(refit=call.has("forecast"))).read()
    assert shop.catalogue
    if shop.history is None:
        return shop.catalogue, None
    return shop.catalogue, Estimates.of(shop.history, call.fit, stated=shop.stated_forecast)


def _warn_of_promotions(call: CommandArguments) -> None:
    if call.fit.plain:
        call.warn_of_unused(
            ["promotions"], "--plain estimates demand for a period with no promotion"
        )
