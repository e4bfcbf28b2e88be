"""Convert DataFrames to the solvers' input columns, and the solvers' results to DataFrames."""

from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd
import pyarrow as pa

from rqprice.arrays import Array
from rqprice.errors import InputError
from rqprice.inputs.columns import CategoricalColumn, Column, Results, from_records
from rqprice.inputs.fields import CUSTOM_MODEL_FIELDS, INPUTS, LABELS, STOCK, field_named
from rqprice.inputs.headers import is_plan, meaning
from rqprice.inputs.parameters import INPUT_MU_COLUMN, CustomModelUsage, read_parameters

NOT_READ = (*LABELS, *STOCK, "parameters")


def frame_inputs(frame: pd.DataFrame, *, policy: bool = False) -> dict[str, list[Column]]:
    """Extract the solvers' input columns from a DataFrame, keyed by field or parameter name.

    Columns that name neither an item field nor a custom model's parameter are ignored. With
    `policy`, the decision columns (price, reorder point and order quantity) are read too. A header
    that is only a synonym of a field's name is used only if `policy` is true, the frame is a plan
    written by rqprice, and no other column gives that field.
    """
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"expected a DataFrame with a row per item, not {type(frame).__name__}")
    from_planner = is_plan(frame.columns) and "safety_stock" in frame.columns
    models = CustomModelUsage(
        {field_named(str(x)) or "": _labels(cells) for x, cells in _model_columns(frame)}
    )
    parameters = models.parameters
    inputs: dict[str, list[Column]] = {}
    headers: dict[str, Hashable] = {}
    for header, series in frame.items():
        found = None if header in parameters else meaning(str(header), policy, not from_planner)
        if found is None or found.synonym or (name := found.name) in NOT_READ:
            continue
        if name in inputs:
            raise InputError(f"columns {headers[name]!r} and {header!r} both give {name}; drop one")
        inputs[name] = [Column(_cells(series), found.unit)]
        headers[name] = header
    if policy and is_plan(frame.columns):
        for header in (x for x in frame.columns if x not in (*parameters, *headers.values())):
            if (found := meaning(str(header), policy)) and found.name not in NOT_READ:
                inputs.setdefault(found.name, [Column(_cells(frame[header]), found.unit)])
    if models.any_custom:
        others = frame.drop(columns=list(headers.values()))
        for name, columns in _parameter_inputs(others, parameters).items():
            inputs[name] = [*columns, *inputs.get(name, ())]
    return inputs


def _model_columns(frame: pd.DataFrame) -> list[tuple[Hashable, pd.Series]]:
    return [(x, cells) for x, cells in frame.items() if field_named(str(x)) in CUSTOM_MODEL_FIELDS]


def _labels(series: pd.Series) -> list[object]:
    """Return the distinct values of a Series."""
    cells = _cells(series)
    return list(cells.labels) if isinstance(cells, CategoricalColumn) else np.unique(cells).tolist()


def _parameter_inputs(frame: pd.DataFrame, parameters: list[str]) -> dict[str, list[Column]]:
    """Return the input columns for custom-model parameters, keyed by parameter name.

    A parameter comes from a column of the same name, or from a `parameters` column of mappings.
    Other numeric columns are included, so that an error can suggest the closest name.
    """
    inputs: dict[str, list[Column]] = {}
    if "parameters" in frame:
        cells = (x if isinstance(x, Mapping) else {} for x in frame["parameters"])
        inputs = from_records(list(map(read_parameters, cells)))
    for header, series in frame.items():
        name = "mu" if header == INPUT_MU_COLUMN else str(header)
        is_candidate = series.dtype.kind in "fiu" and name.isidentifier() and name not in INPUTS
        if name in parameters or header == INPUT_MU_COLUMN or is_candidate:
            inputs.setdefault(name, []).insert(0, Column(_cells(series)))
    return inputs


def _cells(series: pd.Series) -> Array | CategoricalColumn:
    if series.dtype.kind in "fiu":
        if isinstance(series.dtype, np.dtype):
            return series.to_numpy(float)
        return series.to_numpy(float, na_value=np.nan)
    try:
        codes, labels = pd.factorize(series)
    except TypeError:  # Mappings and lists, which are read row by row.
        return CategoricalColumn(
            np.arange(len(series)), series.where(series.notna(), None).tolist()
        )
    return CategoricalColumn(codes, [*labels, None])  # A missing value has the code −1.


def arrow_column(column: Array | CategoricalColumn) -> pa.Array:
    """Convert a numeric or categorical result column to an Arrow array, with null for NaN."""
    if isinstance(column, CategoricalColumn):
        return pa.array(column.labels, pa.large_string()).take(column.codes)
    return pa.array(column, from_pandas=True)


def results_frame(results: Results, index: pd.Index) -> pd.DataFrame:
    """Build a DataFrame from result columns, without copying the numeric arrays."""
    columns = {
        name: arrow_column(column).to_pandas().array
        if isinstance(column, CategoricalColumn)
        else column
        for name, column in results.items()
    }
    return pd.DataFrame(columns, index=index, copy=False)
