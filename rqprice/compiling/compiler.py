"""The one module that imports numba."""

import threading
from contextlib import suppress
from functools import cache
from typing import Any

import numba
from llvmlite import binding
from numba import types
from numba.extending import get_cython_function_address, overload, register_jitable
from scipy import special
from scipy.special import cython_special

from rqprice.compiling import cache as stored
from rqprice.compiling.marks import MARKED, REPLACED, F, anywhere, where
from rqprice.errors import log

SPECIAL = {"betainc": 3, "betaln": 2, "gammainc": 2, "gammaincc": 2, "gammaln": 1, "ndtr": 1}
OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_LOCK = threading.Lock()


def compiled(function: F) -> F:
    """A function in machine code, which releases the interpreter lock."""
    with _LOCK:
        return _compiled(function)


@cache
def _compiled(function: Any) -> Any:
    while MARKED:
        marked, options = MARKED.pop()
        register_jitable(no_cpython_wrapper=True, **OPTIONS, **options)(marked)
    while REPLACED:
        marked, quicker = REPLACED.pop()
        _replace(marked, quicker)
    if not stored.holds(function):
        once = "This is done once." if stored.folder() else "Set NUMBA_CACHE_DIR to keep it."
        log.info(f"Compiling the {function.__name__.strip('_')}, which takes some seconds. {once}")
    function.__qualname__ = stored.label(function)
    dispatcher = numba.njit(function, nogil=True, **OPTIONS)
    if folder := stored.folder():
        usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        with suppress(RuntimeError):  # The folder turned out not to be writable.
            dispatcher.enable_caching()
        numba.config.CACHE_DIR = usual
    return dispatcher


def _replace(function: Any, quicker: Any) -> None:
    overload(function, jit_options=OPTIONS, strict=False)(lambda *_: quicker)


@overload(where)
def _where(condition, chosen, otherwise):  # type: ignore[no-untyped-def]
    return lambda condition, chosen, otherwise: chosen if condition else otherwise


@overload(anywhere)
def _anywhere(condition):  # type: ignore[no-untyped-def]
    return lambda condition: condition


def _link(name: str, count: int) -> None:
    """Let compiled code call SciPy's own C function. A name, unlike an address, can be cached."""
    wanted = f'"double ({"double, " * count}int '
    [export] = [
        key
        for key, capsule in cython_special.__pyx_capi__.items()
        if key.removeprefix("__pyx_fuse_").lstrip("0123456789") == name and wanted in repr(capsule)
    ]
    symbol = f"rqprice_{name}"
    binding.add_symbol(symbol, get_cython_function_address(cython_special.__name__, export))
    c = types.ExternalFunction(symbol, types.float64(*[types.float64] * count, types.intc))
    calls = {
        1: lambda a: lambda a: c(a, 0),
        2: lambda a, b: lambda a, b: c(a, b, 0),
        3: lambda a, b, x: lambda a, b, x: c(a, b, x, 0),
    }
    overload(getattr(special, name))(calls[count])


for _name, _count in SPECIAL.items():
    _link(_name, _count)
