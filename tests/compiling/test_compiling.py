"""The search gives one answer whether or not it is compiled, and compiles only when it pays."""

import hashlib
import os
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import special

import rqprice
from benchmarks.items import table_viii, wide
from benchmarks.optimality import limited
from rqprice.compiling import Kernel, cache, kernels
from rqprice.model import incomplete
from rqprice.model.paper import safety_factor
from rqprice.solvers.paper import whole_units
from rqprice.solvers.search import line_search
from tests.oracle import POLICY


def run(script, **env):
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, env=os.environ | env
    )
    assert done.returncode == 0, done.stderr
    return done


def test_compiled_and_plain_agree(monkeypatch):
    items = limited(40, seed=4)
    monkeypatch.setattr(kernels, "WORTH_LOADING", 0)
    monkeypatch.setattr(kernels, "WORTH_COMPILING", 0)
    compiled = rqprice.plan(items)
    monkeypatch.setattr(Kernel, "_worthwhile", lambda *_: None)
    plain = rqprice.plan(items)
    np.testing.assert_allclose(plain["profit"], compiled["profit"], 1e-6)
    assert plain[POLICY].equals(compiled[POLICY])


@pytest.mark.parametrize("flags", ["p0", "p0 --model realized --pack-size 6 --min-fill-rate 0.99"])
def test_solve_does_not_load_the_compiler(flags):
    script = f"""
import sys
from rqprice.cli import main
main(["solve", *{flags!r}.split()], standalone_mode=False)
print("numba" in sys.modules)
"""
    assert run(script).stdout.endswith("False\n")


def test_it_runs_with_nowhere_to_keep_compiled_code():
    script = """
import logging, rqprice
from rqprice.compiling import cache
from rqprice.inputs.fields import BASES
logging.basicConfig(level=logging.INFO)
cache._candidates = lambda: iter(())
print(rqprice.simulate(rqprice.Item(**BASES["p0"]), cycles=1000).status)
"""
    done = run(script)
    assert (done.stdout, "NUMBA_CACHE_DIR" in done.stderr) == ("simulated\n", True)


SMALL_KERNEL = """
import logging, numpy as np
from rqprice.compiling.compiler import compiled
logging.basicConfig(level=logging.INFO)
from rqprice.model.paper import safety_factor
print(round(compiled(safety_factor)(20.0, True), 6))
"""


def replace_by_folder(path):
    """Even root can then neither read it nor write over it."""
    path.unlink()
    (path / "in the way").mkdir(parents=True)


def flip_a_bit(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


DAMAGE = {
    "none": lambda path: None,
    "truncated": lambda path: path.write_bytes(path.read_bytes()[:500]),
    "empty": lambda path: path.write_bytes(b""),
    "changed": flip_a_bit,
    "whole, but no code": lambda path: path.write_bytes(hashlib.sha256(b"x").digest() + b"x"),
    "unreadable and unwritable": replace_by_folder,
    "open to others": lambda path: path.chmod(0o666),
}


@pytest.fixture(scope="module")
def filled_cache(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cache")
    assert "Compiling" in run(SMALL_KERNEL, NUMBA_CACHE_DIR=str(folder)).stderr
    return folder


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_cache_is_compiled_again(filled_cache, tmp_path, damage):
    [path] = shutil.copytree(filled_cache, tmp_path / "cache").iterdir()
    DAMAGE[damage](path)
    done = run(SMALL_KERNEL, NUMBA_CACHE_DIR=str(path.parent))
    assert float(done.stdout) == pytest.approx(safety_factor(20.0, True), abs=1e-6)
    assert ("Compiling" in done.stderr) == (damage != "none")
    assert list(path.parent.iterdir()) == [path]
    if damage == "truncated":
        assert "Compiling" not in run(SMALL_KERNEL, NUMBA_CACHE_DIR=str(path.parent)).stderr


@pytest.mark.parametrize("mode", [0o777, 0o775, 0o1777])
def test_a_folder_that_others_can_write_to_is_no_cache(tmp_path, monkeypatch, caplog, mode):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    assert cache.folder.__wrapped__() == tmp_path
    tmp_path.chmod(mode)
    assert cache.folder.__wrapped__() != tmp_path and "is not used" in caplog.text


def test_it_runs_with_the_compiler_turned_off():
    script = """
import rqprice
from benchmarks.items import table_viii
from rqprice.compiling import kernels
kernels.WORTH_LOADING = kernels.WORTH_COMPILING = 0
print(set(rqprice.plan(table_viii(3))["status"]))
print(rqprice.simulate_many(table_viii(1), cycles=1000)["status"][0])
"""
    assert run(script, NUMBA_DISABLE_JIT="1").stdout == "{'optimal'}\nsimulated\n"


def test_the_quick_tails_agree_with_scipy():
    rng = np.random.default_rng(0)
    for a, b, x, y in np.c_[np.exp(rng.uniform(-7, 6, (2000, 3))), rng.random(2000)]:
        term = np.exp(a * np.log(x) - x - special.gammaln(a + 1))
        assert incomplete._lower_gamma(a, x, term) == pytest.approx(
            special.gammainc(a, x), abs=1e-12
        )
        assert incomplete._upper_gamma(a, x, term) == pytest.approx(
            special.gammaincc(a, x), abs=1e-12
        )
        term = np.exp(a * np.log(y) + b * np.log1p(-y) - special.betaln(a, b)) / a
        assert incomplete._lower_beta(a, b, y, term) == pytest.approx(
            special.betainc(a, b, y), abs=1e-11
        )


def test_a_search_that_runs_out_of_steps_says_so(monkeypatch):
    monkeypatch.setattr(Kernel, "_worthwhile", lambda *_: None)
    assert "step limit" not in rqprice.plan(table_viii(1))["message"][0]
    monkeypatch.setattr(line_search, "MOST_STEPS", 2)
    assert "step limit" in rqprice.plan(table_viii(1))["message"][0]


@pytest.mark.parametrize("limits", [{}, {"pack_size": 6, "price_step": 0.25}])
def test_rounding_the_proved_optimum_agrees_with_the_search(monkeypatch, limits):
    items = pd.concat([table_viii(40), wide(160, seed=2)], ignore_index=True).assign(**limits)
    direct = rqprice.plan(items, model="paper")
    monkeypatch.setattr(whole_units, "applies", lambda items: np.zeros(len(items), bool))
    searched = rqprice.plan(items, model="paper")
    for column in ("profit", "sequential_profit"):
        assert not (direct[column] < searched[column] - 1e-4 * searched[column].abs()).any()
        assert direct[column].isna().equals(searched[column].isna())
