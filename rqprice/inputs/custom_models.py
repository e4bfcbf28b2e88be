"""Parse user-defined demand curves (`curve`) and noise distributions (`lead_time_noise`).

Invalid values raise a `ValueError` whose message completes the phrase "curve is '…',".
"""

import ast
import inspect
from collections.abc import Callable, Mapping
from functools import lru_cache
from itertools import pairwise
from numbers import Real
from types import SimpleNamespace
from typing import Any

import numpy as np

from rqprice.arrays import Array
from rqprice.errors import InputError, nearest, suggestion
from rqprice.inputs.fields import FIELD_SPELLINGS, FIELDS
from rqprice.inputs.formulas import PRICE, formula_of, read_formula, syntax_tree
from rqprice.inputs.number_tables import is_table, read_table, table_text
from rqprice.model.custom_curve import CustomCurve
from rqprice.model.custom_noise import CustomNoise, ProbabilityTable, ScipyNoise
from rqprice.wording import PYTHON_OBJECT, python_object_name

ROUNDING_ERROR = 5e-5  # Tolerance per entry in a table's sum: the rounding error at four decimals.
NOISE_EXAMPLE = "write a scipy.stats distribution, as uniform(0, 27), or a table of probabilities"


def read_custom(field: str, cell: object) -> CustomCurve | CustomNoise:
    """Parse `cell` as a custom curve if `field` is "curve", or else as a noise distribution."""
    if field == "curve" and hasattr(cell, "cdf"):
        raise ValueError(
            "which is a distribution; for the share that buys, pass its method sf "
            "(the survival function: the share of customers willing to pay each price)"
        )
    value = as_text_if_possible(cell)
    if not isinstance(value, str):
        return _python_curve(value) if field == "curve" else _python_distribution(value)
    if value.startswith(PYTHON_OBJECT):
        raise ValueError(
            "which stands for an object that a file cannot hold, so this run cannot be repeated "
            "from it; pass the object in Python, or write it as a formula or a table"
        )
    return _read_curve(value) if field == "curve" else _read_distribution(value)


def as_text_if_possible(cell: Any) -> Any:
    """Return a formula, table or named SciPy distribution as one line of normalised text.

    Any other object, such as a Python function, is returned unchanged.
    """
    if is_table(cell):
        return table_text(read_table(cell))
    if isinstance(cell, str | Real):
        return " ".join(str(cell).split())
    if not hasattr(cell, "dist"):
        return cell

    from scipy import stats

    # A frozen distribution holds a copy of its family, so their types are compared.
    name = getattr(cell.dist, "name", "")
    arguments = [*(("", x) for x in cell.args), *((f"{k}=", x) for k, x in cell.kwds.items())]
    if type(getattr(stats, name, None)) is not type(cell.dist):
        return cell
    if not all(isinstance(x, Real) and np.isfinite(float(x)) for _, x in arguments):
        return cell
    return f"{name}({', '.join(key + repr(float(x)).removesuffix('.0') for key, x in arguments)})"


@lru_cache(maxsize=1024)
def _read_curve(text: str) -> CustomCurve:
    if is_table(text):
        return _interpolated_curve(text)
    if text.isidentifier() and text not in (PRICE, *FIELD_SPELLINGS):
        known = suggestion(text, FIELDS["curve"].choices)
        raise ValueError(f"which is unknown; {known} (or write a formula in p)")
    formula = read_formula(text)
    return CustomCurve(
        text,
        lambda price, arguments: formula({**arguments, PRICE: price}),
        tuple(name for name in formula.names if name != PRICE),
    )


def _interpolated_curve(text: str) -> CustomCurve:
    points = read_table(text)
    if len(points) < 2:
        raise ValueError("but a table of demand needs at least two prices")
    for price, demand in points:
        if min(price, demand) < 0:
            raise ValueError(f"which has a negative number in its entry for {price:g}")
    for (price, demand), (next_price, next_demand) in pairwise(points):
        if next_demand > demand:
            raise ValueError(
                f"which rises from {demand:g} to {next_demand:g} between the prices {price:g} and "
                f"{next_price:g}; demand must not rise with price, so smooth the table first"
            )
    prices, demands = np.transpose(points)
    return CustomCurve(
        text, lambda price, _: np.interp(price, prices, demands), knots=tuple(prices.tolist())
    )


def _python_curve(function: Any) -> CustomCurve:
    if not callable(function):
        raise ValueError("but must be a curve's name, a formula, a table or a function")
    required, optional = _arguments_after_price(function)
    fields = {name: FIELD_SPELLINGS.get(name, name) for name in required}
    name = python_object_name(function)

    def evaluate(price: Array, arguments: Mapping[str, Array]) -> Array:
        """Return demand at `price`, passing the user's function 1-D copies of all arguments."""
        prices, *others = np.broadcast_arrays(price, *(arguments[x] for x in fields.values()))
        keywords = {keyword: x.flatten() for keyword, x in zip(fields, others, strict=True)}
        try:
            demand = np.asarray(function(prices.flatten(), **keywords), float)
        except Exception as error:
            error.add_note(f"The curve {name} was called with an array of {prices.size} prices.")
            raise
        if demand.shape not in ((), (prices.size,)):
            raise InputError(
                f"curve is {name}, which returned an array of shape {demand.shape} for "
                f"{prices.size} prices; return one demand for each price"
            )
        return np.broadcast_to(demand, prices.size).reshape(prices.shape)

    return CustomCurve(name, evaluate, tuple(fields.values()), defaulted=tuple(optional))


def _arguments_after_price(function: Callable[..., Any]) -> tuple[list[str], list[str]]:
    """Return the names of a function's required and optional arguments, omitting the first."""
    try:
        _, *further = inspect.signature(function).parameters.values()
    except ValueError:  # Some compiled functions do not describe their arguments.
        return [], []
    named = [each for each in further if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)]
    required = [each.name for each in named if each.default is each.empty]
    return required, [each.name for each in named if each.name not in required]


@lru_cache(maxsize=1024)
def _read_distribution(text: str) -> CustomNoise:
    if is_table(text):
        return _probability_table(text)

    from scipy import stats

    call = syntax_tree(text)
    if not (isinstance(call, ast.Call) and isinstance(call.func, ast.Name)):
        raise ValueError(f"which is not a distribution with its arguments; {NOISE_EXAMPLE}")
    kinds = stats.rv_continuous | stats.rv_discrete
    families = {name: each for name, each in vars(stats).items() if isinstance(each, kinds)}
    if (name := call.func.id) not in families:
        hint = f"did you mean {near!r}?" if (near := nearest(name, families)) else NOISE_EXAMPLE
        raise ValueError(f"but scipy.stats has no distribution {name!r}; {hint}")

    family = families[name]
    discrete = isinstance(family, stats.rv_discrete)
    shapes = (family.shapes or "").replace(",", " ").split()
    accepted = [*shapes, "loc", *([] if discrete else ["scale"])]
    trees = dict(zip(accepted, call.args, strict=False))
    trees |= {keyword.arg or "**": keyword.value for keyword in call.keywords}
    each_given_once = len(trees) == len(call.args) + len(call.keywords)
    if not (each_given_once and set(shapes) <= trees.keys() <= set(accepted)):
        usage = [f"{x}={int(x == 'scale')}" if x not in shapes else x for x in accepted]
        raise ValueError(f"but SciPy's arguments for it are {name}({', '.join(usage)})")
    arguments = {keyword: formula_of(tree, text) for keyword, tree in trees.items()}
    names = dict.fromkeys(name for formula in arguments.values() for name in formula.names)
    if PRICE in names:
        raise ValueError("but the noise cannot depend on the price p")
    return ScipyNoise(text, family, discrete, arguments, tuple(names))


def _probability_table(text: str) -> ProbabilityTable:
    values, probabilities = np.transpose(read_table(text))
    if (probabilities < 0).any():
        raise ValueError(f"which has a negative probability for {values[probabilities.argmin()]:g}")
    if abs((total := probabilities.sum()) - 1) > min(ROUNDING_ERROR * len(values), 0.005):
        raise ValueError(
            f"whose probabilities sum to {total:.8g}, but must sum to 1; write counts as "
            "fractions, such as 2/60, or in Python pass observed.value_counts(normalize=True)"
        )
    possible = probabilities > 0
    return ProbabilityTable(text, values[possible], probabilities[possible] / total)


def _python_distribution(distribution: Any) -> CustomNoise:
    """Wrap a SciPy distribution object that has no text form, such as a histogram or mixture."""
    from scipy import stats

    name = python_object_name(distribution)
    family = getattr(distribution, "dist", distribution)
    if hasattr(family, "xk"):  # It was made by rv_discrete(values=…), and may have been shifted.
        values = family.xk + (distribution.support()[0] - family.xk[0])
        return _probability_table(as_text_if_possible(dict(zip(values, family.pk, strict=True))))
    if isinstance(distribution, type):
        raise ValueError("which is a class; call it with its arguments")
    if hasattr(distribution, "iccdf"):  # SciPy's newer classes have other names for their methods.
        discrete = bool(np.all(np.isinf(distribution.pdf(distribution.median()))))
        renamed = {"std": "standard_deviation", "sf": "ccdf", "ppf": "icdf", "isf": "iccdf"}
        methods = renamed | {method: method for method in ("support", "mean", "cdf", "pmf")}
        distribution = SimpleNamespace(
            **{old: getattr(distribution, new, None) for old, new in methods.items()}
        )
    elif isinstance(family, stats.rv_continuous | stats.rv_discrete):
        if family is distribution and family.shapes:
            raise ValueError(f"which needs its arguments; call it with {family.shapes}")
        discrete = isinstance(family, stats.rv_discrete)
    else:
        raise ValueError(f"which is not a distribution; {NOISE_EXAMPLE}")
    if np.ndim(distribution.mean()):
        raise ValueError("which holds an array of distributions; give one")
    return ScipyNoise(name, distribution, discrete, {})
