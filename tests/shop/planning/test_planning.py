from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from dask import dataframe, delayed
from distributed import Client

import rqprice
from benchmarks.histories import history
from benchmarks.items import table_viii
from rqprice import InputError, Item
from rqprice.files import writing
from rqprice.files.text import delimited
from tests.oracle import P0, POLICY

DEMAND = "sku,demand,alpha,beta,mu\nA,additive,27,3.5,4.5\nB,additive,27,3,4.5\n"
COSTS = ["--order-cost", 45, "--lead-time", 3, "--holding-cost", 0.2, "--shortage-cost", 3.5]


def test_the_figures_of_a_plan():
    items = pd.DataFrame([P0 | {"note": "keep me", "current_price": 5.5}], index=["x"])
    plan = rqprice.plan(items)
    pd.testing.assert_frame_equal(plan[items.columns], items)
    row = plan.loc["x"]
    real = rqprice.evaluate(Item(**P0), *row[POLICY])
    held = rqprice.plan(items, fixed_price=5.5).loc["x"]
    assert (row.profit, row.fill_rate, row.stock_value) == pytest.approx(
        (real.realized_profit, real.fill_rate, 3 * real.mean_stock)
    )
    assert row.safety_stock == pytest.approx(row.reorder_point - 3 * (31.5 - 3.5 * row.price))
    assert row.gain_over_current == pytest.approx(row.profit - held.profit)
    assert row.gain_over_sequential == pytest.approx(
        row.profit - rqprice.plan(items, fixed_price=6).profit["x"]
    )
    assert row.price_change_pct == pytest.approx(100 * (row.price / 5.5 - 1))


def test_files_join_on_sku_and_report_what_does_not(cli, write):
    write("demand.csv", DEMAND + "C,additive,27,3,4.5\nD,additive,27,3,4.5\nA,additive,30,3,4\n")
    write("costs.csv", "Item;Cost\nB;2,5\n A ;3\nD;3\nD;4\nE;1\n")
    said = cli("plan", "demand.csv", "costs.csv", *COSTS, "-o", "plan.csv", code=1).stderr
    plan = pd.read_csv("plan.csv")
    assert plan["sku"].tolist() == list("ABCDAE")
    assert plan["Cost"][:2].tolist() == [3, 2.5]
    assert (plan["status"] == "optimal").tolist() == [True, True, False, False, True, False]
    assert "not in costs.csv" in plan["message"][2]
    assert "repeated on line 5" in plan["message"][3]
    for words in (
        "('C') is not in costs.csv",
        "('E') is not in demand.csv",
        "('A') is repeated",
        "('D') is repeated",
    ):
        assert words in said


def test_flags_fill_only_what_is_empty(records, write):
    write("a.csv", "sku,demand,alpha,beta,mu,c\nA,additive,27,3.5,4.5,2\nB,additive,27,3.5,4.5,\n")
    a, b = records("plan", "a.csv", *COSTS, "--unit-cost", 3)
    assert [row["stock_value"] / row["mean_stock"] for row in (a, b)] == pytest.approx([2, 3])


@pytest.mark.parametrize(
    ("header", "cell", "flags"),
    [
        ("lead_time_days", "21", []),
        ("Lead time (days)", "21", []),
        ("LeadTimeDays", "21", []),
        ("L", "21 days", []),
        ("Lead time (days)", "3 weeks", []),
        ("Transit (days)", "21", ["--column", "lead_time=transit (DAYS)"]),
    ],
)
def test_units_in_headers(records, write, header, cell, flags):
    write(
        "a.csv",
        "demand,alpha,beta,mu,K,c,Holding cost "
        f"(%/month),period,{header}\nadditive,27,3.5,4.5,45,3,{20 / 3 * 365 / 84},weekly,{cell}\n",
    )
    [found] = records("plan", "a.csv", *flags)
    assert found["profit"] == pytest.approx(
        rqprice.plan(pd.DataFrame([P0 | {"shortage_cost": 0}]))["profit"][0]
    )


def test_a_column_that_means_a_field_is_used_or_named(cli, write):
    pd.DataFrame([P0 | {"MOQ": 100, "price": 5, "max_prise": 6, "Service level": 0.9}]).to_csv(
        "a.csv"
    )
    said = cli("plan", "a.csv", "-o", "plan.csv").stderr
    [plan] = pd.read_csv("plan.csv").to_dict("records")
    assert (plan["order_quantity"], plan["input_price"]) == (100, 5)
    assert "max_price=max_prise" in said and "min_fill_rate=Service level" in said
    described = " ".join(cli("describe", "a.csv").stdout.split())
    assert "min_order MOQ 100" in described and "current_price price 5" in described


def test_other_columns_are_listed_and_sizes_are_not_symbols(cli, write):
    write("a.csv", "demand,alpha,beta,mu,c,L,W,H,MOQ (cases)\nadditive,27,3.5,4.5,3,30,20,12,5\n")
    said = cli("plan", "a.csv", *COSTS).stderr
    assert "Not used: 'L', 'W', 'H', 'MOQ (cases)'" in cli("describe", "a.csv").stdout
    assert "column 'MOQ (cases)' is not used. If it gives min_order" in said


def test_a_plan_can_be_planned_again(cli, write):
    write("a.csv", DEMAND)
    cli("plan", "a.csv", *COSTS, "--unit-cost", 3, "--current-price", 5, "-o", "one.csv")
    again = cli("plan", "one.csv", "-o", "two.csv")
    assert Path("one.csv").read_text() == Path("two.csv").read_text()
    assert again.stderr == "one.csv: 2 items.\nWrote two.csv.\n"


def test_a_plan_shows_the_values_that_were_used(cli, write):
    write("a.csv", "sku,Lead time (days),Holding cost (%/year),Cost\nA,7,20,\nB,,,2\n")
    write(
        "b.csv",
        "sku,demand,alpha,beta,mu,unit_cost\nA,additive,27,3.5,4.5,3\nB,additive,27,3,4,1\n",
    )
    cli("plan", "a.csv", "b.csv", *COSTS, "--period", "week", "-o", "plan.csv")
    plan = pd.read_csv("plan.csv")
    assert (plan["Lead time (days)"].tolist(), plan["Cost"].tolist()) == ([7, 21], [3, 2])
    np.testing.assert_allclose(rqprice.plan("plan.csv")["profit"], plan["profit"])


def test_an_empty_frame_gives_an_empty_plan():
    assert rqprice.plan(table_viii(1).head(0))["price"].empty


def test_a_bad_row_is_located_and_spares_the_rest(records, write):
    write(
        "a.csv",
        "Title\n\n" + DEMAND + "\nC,additive,27,lots,4.5\nD,additive,27,3,5,4.5\nE,additive,,3,4\n",
    )
    *good, c, d, e = records("plan", "a.csv", *COSTS, "--unit-cost", 3, code=1)
    assert [row["status"] for row in good] == ["optimal"] * 2
    assert "a.csv, line 7, column 'beta': beta is 'lots'" in c["message"]
    assert "line 8: has 6 cells" in d["message"]
    assert "line 9: missing alpha" in e["message"]


@pytest.mark.parametrize(
    ("text", "flags", "words"),
    [
        ("", [], "is empty"),
        ("sku,alpha\n", [], "no rows"),
        (DEMAND, [], "nothing gives unit_cost"),
        ("c,unit cost\n1,2\n", [], "both give unit_cost"),
        (DEMAND + '"C,additive\n', [], "line 4: a quote is not closed"),
        (DEMAND, ["--column", "unit_cost=nope"], "no file has that header"),
        (DEMAND, ["--column", "colour=mu"], "unknown"),
        (DEMAND, ["--unit-cost", "-1"], "unit_cost"),
        (DEMAND, ["--max-price-change", 10], "percentage with its sign"),
        (DEMAND, ["--unit-cost", "30¢"], "not a number"),
        ("sku,lead time,lead time unit\nA,14,days\n", [], "put the unit in the header"),
        (DEMAND, ["--trend"], "only to a fit"),
        (DEMAND, ["-o", "a.csv"], "would overwrite"),
        (DEMAND, ["-o", "plan.doc"], "which format"),
        ("sku,Wait (hours)\nA,3\n", ["--column", "lead_time=Wait (hours)"], "restate"),
    ],
)
def test_unusable_input_leaves_the_earlier_plan(cli, write, text, flags, words):
    write("a.csv", text)
    earlier = write("plan.csv", "earlier")
    assert words in cli("plan", "a.csv", *COSTS, "-o", "plan.csv", *flags, code=2).stderr
    assert earlier.read_text() == "earlier"


@pytest.mark.parametrize(
    ("error", "code"), [(OSError(28, "No space left"), 2), (KeyboardInterrupt(), 130)]
)
def test_a_failure_midway_leaves_the_earlier_plan(cli, write, monkeypatch, error, code):
    def fail(self):
        raise error

    monkeypatch.setattr(writing.Writer, "close", fail)
    write("a.csv", DEMAND)
    earlier = write("plan.csv", "earlier")
    cli("plan", "a.csv", *COSTS, "--unit-cost", 3, "-o", "plan.csv", code=code)
    assert earlier.read_text() == "earlier"
    assert len(list(Path().iterdir())) == 2


def test_too_many_rows_for_a_workbook_are_refused_at_once(cli, write):
    write("a.csv", DEMAND + "C,additive,27,3,4.5\n" * 1_048_574)
    assert (
        "1,048,575 rows"
        in cli("plan", "a.csv", *COSTS, "--unit-cost", 3, "-o", "plan.xlsx", code=2).stderr
    )


@pytest.mark.parametrize("suffix", ["csv", "parquet", "json"])
def test_streaming_gives_the_same_plan(cli, monkeypatch, suffix):
    items = (
        table_viii(300).assign(sku=[f'{i}\n"x"' for i in range(300)]).astype({"lead_time": object})
    )
    items.loc[250, "lead_time"] = "soon"
    items.to_csv("a.csv", index=False)
    whole = rqprice.plan("a.csv", model="paper")
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 5000)
    cli("plan", "a.csv", "--model", "paper", "-o", f"plan.{suffix}", code=1)
    streamed = getattr(pd, f"read_{suffix}")(f"plan.{suffix}")
    assert streamed["sku"].tolist() == items["sku"].tolist()
    assert "line 502" in streamed["message"][250]
    np.testing.assert_allclose(streamed["profit"], whole["profit"], 1e-9)


def test_periods_that_disagree_are_not_mixed():
    demand, costs = (
        pd.DataFrame([P0 | {"sku": "A", "period": "day"}]),
        pd.DataFrame({"sku": ["A"], "period": "week"}),
    )
    assert "make them agree" in rqprice.plan(demand, costs)["message"][0]


def test_an_unknown_keyword_is_refused():
    with pytest.raises(InputError, match="did you mean 'order_cost'"):
        rqprice.plan(pd.DataFrame([P0]), ordercost=3)


@pytest.fixture(scope="module")
def cluster():
    with Client(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as ours:
        yield ours


def test_solve_many_on_a_dask_cluster(cluster):
    items = table_viii(2000)
    parts = dataframe.from_pandas(items, npartitions=4)
    solved = parts.map_partitions(rqprice.solve_many, meta=rqprice.solve_many(items.head(0)))
    found = solved.compute(scheduler=cluster)
    pd.testing.assert_frame_equal(found, rqprice.solve_many(items), check_dtype=False)


def test_a_chain_of_stores_on_a_dask_cluster(cluster, tmp_path):
    chain = pd.concat(history(30, 70, seed)[0].assign(store=seed) for seed in range(3))
    chain.to_parquet(tmp_path, partition_cols=["store"])

    def for_store(folder):
        """Its forecast and orders, and the threads that Python started for them."""
        sales, terms = (
            pd.read_parquet(folder),
            {"order_cost": 5, "lead_time": 2, "holding_cost": 0.01},
        )
        items = pd.DataFrame({"sku": sales["sku"].unique(), "unit_cost": 2.5, "on_hand": 80})
        with (
            mock.patch("rqprice.shop.forecasting.method.BATCH_ITEMS", 10),
            mock.patch("concurrent.futures.ThreadPoolExecutor", wraps=ThreadPoolExecutor) as pools,
        ):
            orders = rqprice.order(
                items, sales=sales, review_period=1, min_order_value=9000, **terms
            )
            return rqprice.forecast(sales, horizon=4), orders, pools.call_count

    folders = sorted(tmp_path.iterdir())
    spread = cluster.gather(cluster.compute([delayed(for_store)(x) for x in folders]))
    for theirs, ours in zip(spread, map(for_store, folders), strict=True):
        pd.testing.assert_frame_equal(theirs[0], ours[0])
        pd.testing.assert_frame_equal(theirs[1], ours[1])
        assert theirs[1]["order_now"].sum() > 0 and theirs[2] == 0 < ours[2]
