"""Between pandas frames and the columns that the solvers use."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
import pyarrow as pa

from rqprice.arrays import Array
from rqprice.errors import InputError
from rqprice.inputs.columns import Coded, Column, Results
from rqprice.inputs.fields import LABELS, STOCK
from rqprice.inputs.headers import is_plan, meaning


def frame_inputs(frame: pd.DataFrame, *, policy: bool = False) -> dict[str, list[Column]]:
    """The frame's columns that name a field, as a word or a symbol. Others are left alone.

    A plan was made with its headers' synonyms too, so in one those give what nothing else does.
    """
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"expected a DataFrame with a row per item, not {type(frame).__name__}")
    inputs: dict[str, list[Column]] = {}
    headers: dict[str, Hashable] = {}
    for header, series in frame.items():
        found = meaning(str(header), policy)
        if found is None or found.synonym or (name := found.name) in (*LABELS, *STOCK):
            continue
        if name in inputs:
            raise InputError(f"columns {headers[name]!r} and {header!r} both give {name}; drop one")
        inputs[name] = [Column(_cells(series), found.unit)]
        headers[name] = header
    if not (policy and is_plan(frame.columns)):
        return inputs
    for header in frame.columns:
        if (found := meaning(str(header), policy)) and found.name not in (*LABELS, *STOCK):
            inputs.setdefault(found.name, [Column(_cells(frame[header]), found.unit)])
    return inputs


def _cells(series: pd.Series) -> Array | Coded:
    if series.dtype.kind in "fiu":
        if isinstance(series.dtype, np.dtype):
            return series.to_numpy(float)
        return series.to_numpy(float, na_value=np.nan)
    try:
        codes, labels = pd.factorize(series)
    except TypeError:  # Lists and the like, which are reported row by row.
        return Coded(np.arange(len(series)), series.tolist())
    return Coded(codes, [*labels, None])  # A missing value has the code −1.


def arrow_column(column: Array | Coded) -> pa.Array:
    """A result column in Arrow, with null for NaN."""
    if isinstance(column, Coded):
        return pa.array(column.labels, pa.large_string()).take(column.codes)
    return pa.array(column, from_pandas=True)


def results_frame(results: Results, index: pd.Index) -> pd.DataFrame:
    """Results as a frame, without copying the figures."""
    columns = {
        name: arrow_column(column).to_pandas().array if isinstance(column, Coded) else column
        for name, column in results.items()
    }
    return pd.DataFrame(columns, index=index, copy=False)
