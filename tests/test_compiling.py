"""The search gives one answer whether or not it is compiled, and compiles only when it pays."""

import os
import subprocess
import sys

import numpy as np
import pytest

import rqprice
from benchmarks.optimality import limited
from rqprice.compiling import Kernel, cache, kernels
from tests.witness import POLICY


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


def test_a_temporary_folder_that_others_can_write_to_is_no_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(cache.tempfile, "gettempdir", lambda: str(tmp_path))
    [place] = cache._private_temporary()
    place.chmod(0o777)
    assert not list(cache._private_temporary())
