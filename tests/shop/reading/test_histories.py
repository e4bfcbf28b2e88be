import numpy as np
import pandas as pd
import pytest

import rqprice
from benchmarks.histories import history, read_sales
from rqprice import InputError
from rqprice.shop.estimation.panels import Panels

SALES = history(2, 60, seed=0)[0]
DATES = pd.Timestamp("2023-01-02") + pd.to_timedelta(7 * (SALES["week"] - 1), "D")
FIGURES = ["alpha", "beta", "period", "periods"]


def observed(path, **options):
    """The first item's units and prices, with what was left out."""
    found = read_sales(path, **options).history
    panel = Panels(found).cut(np.array([0]))
    return panel.units[panel.seen].tolist(), panel.price[panel.seen].tolist(), dict(found.left_out)


@pytest.mark.parametrize(
    "dates",
    [
        DATES,
        DATES.dt.date,
        DATES.dt.to_period("W"),
        DATES.dt.tz_localize("Asia/Tokyo"),
        (DATES - pd.Timestamp("1899-12-30")).dt.days,
        DATES.dt.strftime("%Y%m%d").astype(int),
        *map(
            DATES.dt.strftime,
            ["%Y-%m-%dT08:00:00Z", "%d/%m/%Y", "%m/%d/%y 0:00", "%d.%m.%Y", "%Y/%m/%d"],
        ),
        *map(DATES.dt.strftime, ["%d-%b-%y", "%a, %B %d, %Y", "%G-W%V"]),
    ],
)
def test_dates_in_any_common_spelling(dates):
    fitted = rqprice.fit(SALES.drop(columns="week").assign(Date=dates))
    pd.testing.assert_frame_equal(fitted[FIGURES], rqprice.fit(SALES)[FIGURES])
    assert fitted["fitted_until"][0] == "2024-02-19"


def test_a_spreadsheet_s_dates_under_the_header_week():
    fitted = rqprice.fit(SALES.assign(week=45_000 + 7 * SALES["week"]))
    pd.testing.assert_frame_equal(fitted[FIGURES], rqprice.fit(SALES)[FIGURES])


def test_week_numbers_that_restart_each_year():
    weeks = DATES.dt.isocalendar()
    for columns in (
        {"week": weeks.week, "year": weeks.year},
        {"week": weeks.year * 100 + weeks.week},
        {"week": weeks.week},
    ):
        pd.testing.assert_frame_equal(
            rqprice.fit(SALES.assign(**columns))[FIGURES], rqprice.fit(SALES)[FIGURES]
        )


def test_day_and_month_that_cannot_be_told_apart():
    sales = pd.DataFrame(
        {"date": [f"01/{m:02}/2024" for m in range(1, 13)], "units": 5, "price": 2}
    )
    with pytest.raises(InputError, match="--date-order"):
        rqprice.fit(sales)
    assert [rqprice.fit(sales, date_order=o)["period"][0] for o in ("dmy", "mdy")] == [
        "month",
        "day",
    ]


def test_a_log_is_summed_at_its_volume_weighted_price(write):
    path = write(
        "log.csv",
        "InvoiceDate,StockCode,Quantity,UnitPrice\n2024-01-01 9:00,A,1,4\n2024-01-01 "
        "10:00,A,3,2\n2024-01-01 11:00,A,-1,2\n"
        "2024-01-03 9:00,A,2,3\n2024-01-03 9:00,A,2,3\n2024-01-03 9:30,A,5,0\n2024-01-04 "
        "9:00,B,1,3\n2024-01-04 9:00,,1,3\n",
    )
    left_out = {"returns": 1, "sold at a zero or blank price": 1, "with no sku": 1}
    assert observed(path) == ([4, 0, 4, 0], [2.5, 2.5, 3, 3], left_out)
    assert observed(path, missing="unknown")[0] == [4, 4]


def test_a_table_s_gaps_are_unknown(write):
    rows = [
        "1,0,,0",
        "2,0,5,0",
        "3,7,5,0",
        "5,0,,0",
        "6,2,4,1",
        "7,,4,0",
        "8,9,4,0",
        "8,9,4,0",
        "9,3,400,0",
        "10,x,4,0",
        "11,8,4,0",
        "12,8,4,0",
        "13,8,4,0",
    ]
    units, prices, left_out = observed(
        write("a.csv", "\n".join(["week,units,price,out_of_stock", *rows]))
    )
    assert (units, prices) == ([7, 0, 9, 8, 8, 8], [5, 5, 4, 4, 4, 4])
    assert left_out.pop("before the item's first sale") == 2
    assert list(left_out.values()) == [1] * 5


@pytest.mark.parametrize("missing", ["zero", "unknown"])
def test_days_are_summed_into_whole_weeks(missing):
    sales = pd.DataFrame(
        {"date": pd.date_range("2024-01-05", "2024-01-23"), "qty": 2, "revenue": 6}
    )
    assert observed(sales, period="week", missing=missing) == (
        [14, 14],
        [3, 3],
        {"in an incomplete period": 5},
    )


@pytest.mark.parametrize("voided", [1, 8000])
def test_a_void_and_a_mistyped_year_change_nothing(voided):
    log = pd.DataFrame(
        {"date": pd.date_range("2024-01-01", periods=300, freq="8h"), "price": 5, "units": 2}
    )
    slips = pd.DataFrame(
        {
            "date": pd.to_datetime(["2024-02-02", "2024-02-02", "2025-02-02"]),
            "price": 5,
            "units": [voided, -voided, 2],
        }
    )
    units, _, left_out = observed(pd.concat([log, slips]))
    assert (units, sum(left_out.values())) == ([6] * 100, 3)


def test_days_that_never_appear_are_closed():
    days = pd.bdate_range("2024-01-01", periods=40)
    sales = pd.DataFrame({"date": days, "price": 5, "units": np.tile([3, 0, 3, 3, 1], 8)})
    assert observed(sales)[0][:8] == [3, 0, 3, 3, 1, 0, 0, 3]
    assert observed(sales, period="week")[0] == [10] * 8


def test_money_is_not_taken_for_units_or_a_unit_cost():
    units = SALES["units"] + 1
    money = {"Qty Shipped": units, "Sales": SALES["price"] * units, "Cost": 2 * units}
    fitted = rqprice.fit(SALES[["sku", "week", "promo"]].assign(**money))
    pd.testing.assert_frame_equal(fitted[FIGURES], rqprice.fit(SALES.assign(units=units))[FIGURES])
    assert fitted["unit_cost"].tolist() == [2, 2]


def test_an_unreadable_row_is_located_and_spares_the_rest(cli):
    SALES.astype({"price": object}).replace({"price": {SALES["price"][3]: "5..0"}}).to_csv(
        "a.csv", index=False
    )
    assert (
        "a.csv, line 5, column 'price': '5..0'"
        in cli("fit", "a.csv", "-o", "fitted.csv", code=1).stderr
    )
    assert pd.read_csv("fitted.csv")["alpha"].notna().all()


@pytest.mark.parametrize(
    ("sales", "options", "words"),
    [
        (SALES.drop(columns="units"), {}, "--units"),
        (SALES, {"price": "prize"}, "did you mean 'price'"),
        (SALES, {"period": "day"}, "cannot be split"),
        (SALES, {"until": "soon"}, "--until"),
        (SALES, {"date": "none", "trend": True}, "need dates"),
        (SALES, {"poling": False}, "did you mean 'pooling'"),
        (SALES.assign(units=-1), {}, "120 returns"),
        (SALES.assign(units="1,234"), {}, "--decimal"),
        (SALES.assign(week=DATES).iloc[::2], {}, "14 days apart"),
    ],
)
def test_unusable_histories(sales, options, words):
    with pytest.raises(InputError, match=words):
        rqprice.fit(sales, **options)
