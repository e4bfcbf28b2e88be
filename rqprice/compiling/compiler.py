"""Compile the marked functions to machine code. No other module imports numba."""

import hashlib
import inspect
import pickle
import threading
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import scipy
from llvmlite import binding
from numba import types
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps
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
    if numba.config.DISABLE_JIT:
        return function
    function.__qualname__ = stored.label(function)
    dispatcher = numba.njit(function, nogil=True, **OPTIONS)
    dispatcher._cache = _CheckedCache(function)
    return dispatcher


class _CheckedCache(NullCache):  # type: ignore[misc]
    """In place of numba's own, which fails on a damaged file and trusts any folder."""

    def __init__(self, function: Any) -> None:
        self._function = function

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        if content := stored.read(self._name(signature, context.codegen())):
            with suppress(Exception):  # A pickle that cannot be rebuilt may raise anything.
                return CompileResult._rebuild(context, *pickle.loads(content))
        once = "This is done once." if stored.folder() else "Set NUMBA_CACHE_DIR to keep it."
        log.info(
            f"Compiling the {self._function.__name__.strip('_')}, which takes some seconds. {once}"
        )
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if not result.library.has_dynamic_globals:  # Those would not outlive this process.
            stored.write(self._name(signature, result.codegen), dumps(result._reduce()))

    def _name(self, signature: Any, codegen: Any) -> str:
        """It changes with the types of the arguments, the processor, and the libraries."""
        own = Path(inspect.getfile(self._function)).read_bytes()
        key = repr((signature, codegen.magic_tuple(), own, numba.__version__, scipy.__version__))
        return f"{stored.label(self._function)}-{hashlib.sha256(key.encode()).hexdigest()[:16]}"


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
