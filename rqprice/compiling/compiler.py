"""Compile the registered functions to machine code with numba. No other module imports numba."""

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
    """Return a numba-compiled version of `function` that releases the global interpreter lock.

    Machine code is generated, or loaded from the disk cache, on the first call. If numba's JIT is
    disabled, `function` is returned unchanged.
    """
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
    with suppress(Exception):  # Without the disk cache, every process compiles the function.
        _attach_disk_cache(dispatcher, function)
    return dispatcher


def _attach_disk_cache(dispatcher: Any, function: Any) -> None:
    """Make a numba dispatcher load and save the machine code of `function` through `_DiskCache`.

    If compilation then raises, for example because numba cannot use what was loaded, the
    dispatcher's original cache is restored and compilation is tried once more.
    """
    null_cache, compile_signature = dispatcher._cache, dispatcher.compile

    def compile_with_fallback(*args: Any, **kwargs: Any) -> Any:
        try:
            return compile_signature(*args, **kwargs)
        except Exception:
            dispatcher._cache = null_cache
            return compile_signature(*args, **kwargs)

    dispatcher.compile = compile_with_fallback
    dispatcher._cache = _DiskCache(function, null_cache)


class _DiskCache:
    """Replacement for numba's disk cache, which fails on a damaged file and trusts any folder.

    The class implements a private numba interface. It therefore imports numba's internals only
    when they are needed, accepts any arguments, and treats any exception as a cache miss. Other
    attributes come from `null_cache`, numba's own cache object that stores nothing.
    """

    def __init__(self, function: Any, null_cache: Any) -> None:
        self._function = function
        self._null_cache = null_cache

    def __getattr__(self, name: str) -> Any:
        return getattr(self._null_cache, name)

    def load_overload(self, *args: Any, **kwargs: Any) -> Any:
        """Return the cached compilation result, or log that compilation starts and return None."""
        with suppress(Exception):
            if (result := self._load(*args, **kwargs)) is not None:
                return result
        advice = (
            "The compiled code is normally saved for later runs."
            if stored.folder()
            else "To reuse the result in later runs, set NUMBA_CACHE_DIR to a private folder."
        )
        name = self._function.__name__.strip("_")
        log.info(f"Compiling the {name}, which takes some seconds. {advice}")
        return None

    def save_overload(self, *args: Any, **kwargs: Any) -> None:
        """Write a compilation result to the disk cache, or do nothing if that fails."""
        with suppress(Exception):
            self._save(*args, **kwargs)

    def _load(self, signature: Any, context: Any) -> Any:
        from numba.core.compiler import CompileResult

        context.refresh()
        content = stored.read(self._entry_name(signature, context.codegen()))
        return CompileResult._rebuild(context, *pickle.loads(content)) if content else None

    def _save(self, signature: Any, result: Any) -> None:
        from numba.core.serialize import dumps

        # Dynamic globals are memory addresses, which are valid only in this process.
        if not result.library.has_dynamic_globals:
            stored.write(self._entry_name(signature, result.codegen), dumps(result._reduce()))

    def _entry_name(self, signature: Any, codegen: Any) -> str:
        """Return a cache key that covers the source, argument types, CPU and library versions."""
        own = Path(inspect.getfile(self._function)).read_bytes()
        key = repr((signature, codegen.magic_tuple(), own, numba.__version__, scipy.__version__))
        return f"{stored.label(self._function)}-{hashlib.sha256(key.encode()).hexdigest()[:16]}"


def _replace(function: Any, quicker: Any) -> None:
    """Make compiled code run `quicker` wherever it calls `function`."""
    overload(function, jit_options=OPTIONS, strict=False)(lambda *_: quicker)


@overload(where)
def _where(condition, chosen, otherwise):  # type: ignore[no-untyped-def]
    return lambda condition, chosen, otherwise: chosen if condition else otherwise


@overload(anywhere)
def _anywhere(condition):  # type: ignore[no-untyped-def]
    return lambda condition: condition


def _link(name: str, count: int) -> None:
    """Make `scipy.special.<name>`, a function of `count` floats, callable from compiled code.

    SciPy's C implementation is linked by symbol name, because code that embeds a memory address
    cannot be cached.
    """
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
