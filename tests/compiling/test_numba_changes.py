"""A change in numba's private cache API costs a recompilation and never raises an error."""

import builtins
import runpy

import numba
import pytest
from numba.core.compiler import CompileResult

from rqprice.compiling import cache, compiler


def compile_and_run():
    """Compile a fresh copy of a small function, check its result, and return its dispatcher."""

    def double(x):
        return 2 * x

    dispatcher = compiler.compiled(double)
    assert dispatcher(21) == 42
    return dispatcher


def fail(*_):
    raise RuntimeError("changed in this version of numba")


def add_argument(patch, method):
    """Simulate a numba that passes one more argument to a method of the cache."""
    original = getattr(compiler._DiskCache, method)
    patch.setattr(compiler._DiskCache, method, lambda *args: original(*args, flags=None))


def hide_private_modules(patch):
    """Make `numba.core` unimportable for rqprice, while numba itself can still import it."""
    original = builtins.__import__

    def guarded(name, namespace=None, *args, **kwargs):
        if name.startswith("numba.core") and (namespace or {}).get("__name__") == compiler.__name__:
            raise ModuleNotFoundError(name)
        return original(name, namespace, *args, **kwargs)

    patch.setattr(builtins, "__import__", guarded)


CHANGES = {
    "missing module": hide_private_modules,
    "missing loader": lambda patch: patch.delattr(CompileResult, "_rebuild"),
    "missing saver": lambda patch: patch.delattr(CompileResult, "_reduce"),
    "load raises": lambda patch: patch.setattr(CompileResult, "_rebuild", fail),
    "save raises": lambda patch: patch.setattr(CompileResult, "_reduce", fail),
    "unusable result": lambda patch: patch.setattr(CompileResult, "_rebuild", lambda *_: object()),
    "load signature": lambda patch: add_argument(patch, "load_overload"),
    "save signature": lambda patch: add_argument(patch, "save_overload"),
}


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "folder", lambda: tmp_path)


def test_the_installed_numba_uses_the_disk_cache():
    assert not compile_and_run().stats.cache_hits
    assert compile_and_run().stats.cache_hits


@pytest.mark.parametrize("filled", [False, True])
@pytest.mark.parametrize("change", CHANGES)
def test_a_changed_cache_api_is_not_an_error(monkeypatch, change, filled):
    if filled:
        compile_and_run()
    CHANGES[change](monkeypatch)
    assert compile_and_run().signatures


def test_a_dispatcher_without_a_cache_attribute_is_not_an_error(monkeypatch):
    monkeypatch.setattr(numba, "njit", lambda function, **_: lambda x: function(x))
    compile_and_run()


def test_importing_the_compiler_needs_no_private_module(monkeypatch):
    hide_private_modules(monkeypatch)
    # Executing the module again must not register its overloads with numba a second time.
    monkeypatch.setattr(numba.extending, "overload", lambda *_: lambda function: function)
    assert "compiled" in runpy.run_path(compiler.__file__, run_name=compiler.__name__)
