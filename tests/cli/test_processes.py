"""The command as a process: pipes, full disks, signals, and inputs that are small but costly."""

import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import rqprice
from rqprice.files.atomic import replacing, write_all
from rqprice.files.text.documents import read_yaml
from rqprice.parallel import ordered_map

ROOT = Path(__file__).parents[2]
HEADER, ROW = "demand,alpha,beta,mu,K,c,L,b,period", "additive,27,3.5,4.5,45,3,3,3.5,week"
PLAN = ("plan", "a.csv", "--model", "paper")
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and pipes")


@pytest.fixture
def start(tmp_path):
    """Start the command, in a folder with a small catalogue."""
    (tmp_path / "a.csv").write_text(f"{HEADER},h\n{ROW},0.2\n")
    started = []

    def run(*args, stdout=subprocess.PIPE, stderr=subprocess.PIPE, **env):
        command = [sys.executable, "-m", "rqprice", *args]
        env = os.environ | {"PYTHONPATH": str(ROOT)} | env
        started.append(
            subprocess.Popen(command, cwd=tmp_path, env=env, stdout=stdout, stderr=stderr)
        )
        return started[-1]

    yield run
    for process in started:
        with process:
            process.kill()


@pytest.fixture
def pipe():
    """The two ends of a pipe."""
    reader, writer = os.pipe()
    with os.fdopen(reader, "rb") as reading, os.fdopen(writer, "wb", buffering=0) as writing:
        yield reading, writing


@pytest.fixture
def stalled(start, pipe, tmp_path):
    """A run that is part way through plan.xlsx, and stays so because its output is not read."""
    (tmp_path / "a.csv").write_text(f"{HEADER},h,note\n" + f"{ROW},0.2,{'x' * 30_000}\n" * 10)
    (tmp_path / "plan.xlsx").write_text("earlier")
    process = start(*PLAN, "--format", "csv", "-o", "plan.xlsx", stdout=pipe[1], TMPDIR=tmp_path)
    pipe[1].close()
    assert pipe[0].read(1)
    return process


def names(folder):
    return {path.name for path in folder.iterdir()}


@posix
def test_files_are_finished_when_the_reader_leaves(start, pipe, tmp_path):
    pipe[0].close()
    process = start(*PLAN, "--format", "csv", "-o", "plan.csv", stdout=pipe[1], stderr=pipe[1])
    assert process.wait() == 0
    assert pd.read_csv(tmp_path / "plan.csv")["status"].tolist() == ["optimal"]


@posix
def test_a_plan_that_goes_nowhere_stops(start, pipe):
    pipe[0].close()
    process = start(*PLAN, "--format", "csv", stdout=pipe[1])
    assert (process.communicate()[1], process.returncode) == (b"a.csv: 1 item.\n", 141)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
@pytest.mark.parametrize("args", [["--help"], ["solve"], [*PLAN, "--format=json", "-o", "b.csv"]])
def test_a_full_disk_is_named(start, tmp_path, args):
    with Path("/dev/full").open("wb") as full:
        process = start(*args, stdout=full)
    said = process.communicate()[1].decode()
    assert process.returncode == 2
    assert said.splitlines()[-1].startswith("Error: standard output cannot be written (No space")
    assert (tmp_path / "b.csv").exists() == ("-o" in args)


@posix
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_nothing_behind(stalled, tmp_path, number):
    if signal.getsignal(number) == signal.SIG_IGN:
        pytest.skip("the tests were started with this signal ignored")
    stalled.send_signal(number)
    assert stalled.wait() == 128 + number
    assert b"Interrupted" in stalled.stderr.read()
    assert names(tmp_path) == {"a.csv", "plan.xlsx"}
    assert (tmp_path / "plan.xlsx").read_text() == "earlier"


@posix
def test_only_a_dead_runs_temporary_files_are_cleared(stalled, tmp_path):
    before = names(tmp_path)
    write_all(tmp_path, {"b.csv": b""})
    assert names(tmp_path) == before | {"b.csv"}
    stalled.kill()
    stalled.wait()
    assert len(names(tmp_path)) == 4
    with replacing(tmp_path / "b.csv"):
        pass
    assert names(tmp_path) == {"a.csv", "b.csv", "plan.xlsx"}


def test_threads_drop_work_that_nobody_waits_for(monkeypatch):
    monkeypatch.setenv("RQPRICE_THREADS", "2")
    begun, ended, done = threading.Event(), threading.Event(), []

    def chunk(number):
        if number == 0:
            begun.wait()
            raise KeyboardInterrupt
        try:
            begun.set()
            done.extend(ordered_map(time.sleep, [0.01] * 1000))
        finally:
            ended.set()

    with pytest.raises(KeyboardInterrupt):
        list(ordered_map(chunk, range(2)))
    ended.wait()
    assert len(done) < 1000


def test_plotting_needs_no_home(start, tmp_path, monkeypatch):
    for name in ("MPLCONFIGDIR", "XDG_CONFIG_HOME", "XDG_CACHE_HOME"):
        monkeypatch.delenv(name, raising=False)
    process = start("solve", "p0", "--plot", "a.svg", HOME=tmp_path / "a.csv" / "home")
    assert process.communicate()[1] == b"Wrote a.svg.\n"


COSTLY = {
    "1,000 characters": f"base: p0\nvary:\n  sku: [&a {'x' * 600_000}{', *a' * 20_000}]",
    "2,000,000 characters": f"base: p0\nvary:\n  sku: [&a {'x' * 900}{', *a' * 20_000}]",
    "100,000,000 characters": f"base: {{base: p0, sku: {'x' * 900}}}\nn: 1e6\ndraw:\n  K: U(1, 2)",
    "20,000 experiments": "experiments:\n" + "- base: p0\n" * 20_000,
    "later keys were not checked": "base:\n" + "".join(f"  k{i}: 1\n" for i in range(20_000)),
}


@pytest.mark.parametrize("words", COSTLY)
def test_a_small_file_cannot_ask_for_endless_work(cli, write, words):
    said = cli("sweep", write("a.yaml", COSTLY[words]), code=2).stderr
    assert words in said
    assert len(said) < 10_000


def test_the_earliest_merged_mapping_wins(write):
    found = read_yaml(write("a.yaml", "<<: [{a: 1, b: 1}, {a: 2, c: 2}]\nb: 3"))
    assert found == {"a": "1", "b": "3", "c": "2"}


def test_a_markdown_fence_is_named(cli, write):
    assert "Markdown" in cli("solve", write("a.yaml", "```yaml\nbase: p0\n```\n"), code=2).stderr


@pytest.mark.parametrize(
    ("header", "cell", "remedy", "clear"),
    [
        ("Holding cost (%/year)", "0.25", "write 25 or 0.25%", ["25", "0.25%", "1"]),
        ("Holding cost (%/year)", "0.005", "write 0.5% or 0.005%", ["50"]),
        ("Min fill rate (%)", "0.98", "write 98 or 0.98%", ["98", "0"]),
    ],
)
def test_a_fraction_under_a_percent_header_is_asked_about(
    records, write, header, cell, remedy, clear
):
    write("a.csv", f"{HEADER},{header}\n" + "".join(f"{ROW},{x}\n" for x in [cell, *clear]))
    bad, *good = records(*PLAN, "--holding-cost", 0.2, code=1)
    assert bad["status"] == "invalid"
    assert remedy in bad["message"]
    assert "invalid" not in [row["status"] for row in good]


def test_a_workbooks_percentage_is_not_ambiguous(tmp_path):
    book = openpyxl.Workbook()
    book.active.append([*HEADER.split(","), "Holding cost (%/year)"])
    for _ in range(2):
        book.active.append([*ROW.split(","), 0.005])
    book.active["J2"].number_format = "0.0%"
    book.save(tmp_path / "a.xlsx")
    assert rqprice.plan(tmp_path / "a.xlsx")["status"].tolist() == ["optimal", "invalid"]


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet", "json"])
@pytest.mark.parametrize("only_later", [False, True])
def test_a_small_percentage_that_was_filled_in_reads_back(cli, write, suffix, only_later):
    write("a.csv", "sku,Holding cost (%/week)\nA,2\n" + ("" if only_later else "B,\n"))
    write("b.csv", f"sku,{HEADER}\nA,{ROW}\nB,{ROW}\n")
    cli("plan", "a.csv", "b.csv", "--holding-cost", "25%/year", "-o", f"plan.{suffix}")
    first, again = (
        rqprice.plan("a.csv", "b.csv", holding_cost="25%/year"),
        rqprice.plan(f"plan.{suffix}"),
    )
    assert again["status"].tolist() == ["optimal"] * 2
    np.testing.assert_allclose(again["profit"], first["profit"])


def test_a_percent_column_stays_numbers_where_no_sign_is_needed(write):
    a = write("a.csv", f"{HEADER},Holding cost (%/year)\n{ROW},20\n{ROW},\n")
    found = rqprice.plan(a, holding_cost="25%/year")["Holding cost (%/year)"]
    assert found.tolist() == pytest.approx([20, 25])
