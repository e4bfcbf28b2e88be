"""One history, written in random dialects and shapes, reads back the same."""

import numpy as np
import pandas as pd
import pytest

import rqprice
from rqprice import InputError
from tests.shop.reading.test_exports import read


def pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def written(rng, folder):
    """A file, and what it should be read as."""
    names = [pick(rng, "A", "007", "Café ", 'Pot 5", ') + str(i) for i in range(rng.integers(1, 5))]
    dates = pd.date_range("2024-03-04", periods=rng.integers(15, 30), freq=pick(rng, "D", "7D"))
    units = pd.DataFrame(rng.integers(1, 40, (len(names), len(dates))), names, dates)
    prices = pd.Series(rng.integers(4, 80, len(names)) / 4, names)
    expected = {name: (round(units.loc[name].mean(), 2), prices[name]) for name in names}

    units.columns = dates.strftime(pick(rng, "%Y-%m-%d", "%d %b %Y", "%Y/%m/%d"))
    sku, date = pick(rng, "SKU", "Item Code", "Product Name"), pick(rng, "Date", "Posted", "When")
    quantity, price = pick(rng, "Qty", "Units Sold"), pick(rng, "Price", "Unit Price")
    table = units.stack().rename_axis([sku, date]).rename(quantity).reset_index()
    table[price] = table[sku].map(prices)
    shape = pick(rng, "long", "totals", "wide", "grouped", "cancelled")
    if shape == "totals":
        table[pick(rng, "Amount", "Line Total", "Price")] = table.pop(price) * table[quantity]
    elif shape == "wide":
        table = (
            units.assign(**{price: prices}, Total=units.sum(axis=1)).rename_axis(sku).reset_index()
        )
    elif shape == "cancelled":
        void = table.sample(5, random_state=rng).assign(Status=pick(rng, "Void", "Canceled"))
        table = pd.concat([table.assign(Status="Paid"), void]).sample(frac=1, random_state=rng)
    elif shape == "grouped":
        parts = [
            part
            for name, rows in table.groupby(sku)
            for part in (
                pd.DataFrame({" ": [name]}),
                rows.drop(columns=sku),
                pd.DataFrame({" ": [f"Total for {name}"], quantity: rows[quantity].sum()}),
            )
        ]
        table = pd.concat(parts)

    path = folder / f"sales.{pick(rng, 'csv', 'csv', 'xlsx', 'parquet', 'json')}"
    if path.suffix == ".csv":
        sep, decimal = pick(rng, (",", "."), (";", ","), ("\t", "."))
        encoding = pick(rng, "utf-8", "utf-8-sig", "utf-16")
        table.to_csv(path, sep=sep, decimal=decimal, encoding=encoding, index=False)
    elif path.suffix == ".json":
        table.to_json(path, orient="records")
    else:
        getattr(table, "to_excel" if path.suffix == ".xlsx" else "to_parquet")(path, index=False)
    return path, expected


@pytest.mark.parametrize("seed", range(80))
def test_any_shape_reads_back(tmp_path, seed):
    path, expected = written(np.random.default_rng(seed), tmp_path)
    assert read(path) == expected


@pytest.mark.parametrize("seed", range(40))
def test_damage_gives_a_message_or_a_fit(tmp_path, seed):
    rng = np.random.default_rng(seed)
    path, _ = written(rng, tmp_path)
    whole = path.read_bytes()
    for _ in range(4):
        data = bytearray(whole[: rng.integers(len(whole))] if rng.random() < 0.4 else whole)
        for place in rng.integers(len(data) or 1, size=rng.integers(8) * bool(data)):
            data[place] = pick(rng, *b'",;\n-0e', rng.integers(256))
        path.write_bytes(data)
        try:
            fitted = rqprice.fit(path)
        except InputError as error:
            assert path.name in str(error)
        else:
            assert fitted["fit_status"].notna().all()
