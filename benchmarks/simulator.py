"""The simulator's speed, beside SupplyNetPy's on the same shop."""

import logging
import os
import random
from contextlib import chdir
from tempfile import TemporaryDirectory
from unittest.mock import patch

import rqprice
from benchmarks.timing import report, seconds
from rqprice.inputs.columns import from_records
from rqprice.simulation.runs import Simulator
from rqprice.solvers.simulated import with_optimal_defaults

RATE, R, Q, L = 10, 30, 60, 3
SHOP = {
    "demand": "counts",
    "beta": 0,
    "order_cost": 45,
    "unit_cost": 3,
    "lead_time": L,
    "holding_cost": 0.2,
}


def peer(periods: int) -> float:
    """SupplyNetPy's arrivals a second: unit Poisson demand, lost sales, an (R, Q) rule."""
    import simpy
    import SupplyNetPy.Components as scm

    logging.disable()
    draws, env = random.Random(0), simpy.Environment()
    source = scm.Supplier(env=env, ID="S", name="S", node_type="infinite_supplier")
    shop = scm.InventoryNode(
        env=env, ID="R", name="R", node_type="retailer", capacity=R + Q, initial_level=Q,
        inventory_holding_cost=0.2, replenishment_policy=scm.RQReplenishment,
        policy_param={"R": R, "Q": Q}, product_buy_price=3, product_sell_price=6,
    )  # fmt: skip
    scm.Link(env=env, ID="L", source=source, sink=shop, cost=45, lead_time=lambda: L)
    scm.Demand(
        env=env,
        ID="D",
        name="D",
        demand_node=shop,
        order_arrival_model=lambda: draws.expovariate(RATE),
        order_quantity_model=lambda: 1,
    )
    elapsed = seconds(lambda: env.run(until=periods), repeats=1)
    logging.disable(logging.NOTSET)
    return RATE * periods / elapsed


def ours() -> float:
    """Arrivals a second, counting only those drawn one by one after the warm-up."""
    policy = {"alpha": RATE, "price": 6, "reorder_point": R, "order_quantity": Q}
    checked = with_optimal_defaults(from_records([SHOP | policy]), 1, "paper")
    [(rows, items)] = checked.blocks(1)
    simulator = Simulator(items, checked.policy(rows))
    return simulator.totals(500_000, 0)[4].sum() / seconds(lambda: simulator.totals(500_000, 0))


def main() -> None:
    """Run the benchmark and print its results."""
    with TemporaryDirectory() as folder, chdir(folder):  # It writes a log where it runs.
        theirs = peer(5000)
    with patch.dict(os.environ, RQPRICE_THREADS="1"):
        single = ours()
    for name, speed, least in (
        ("Simulator, times SupplyNetPy", ours(), 1000),
        ("  on one thread", single, 0),
    ):
        report(name, f"{speed:,.0f} arrivals a second; {theirs:,.0f}", speed / theirs, least=least)

    def run(rate: int) -> float:
        item = rqprice.Item(**SHOP, alpha=rate)
        return seconds(lambda: rqprice.simulate(item, 6, rate * R / RATE, rate * Q / RATE))

    small, large = run(1000), run(1_000_000)
    report(
        "  time at a million sales a period over that at a thousand",
        f"{large:.2f} s; {small:.2f} s",
        large / small,
    )
