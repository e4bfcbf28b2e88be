"""The committed results/ is what `reproduce` writes today, further studies included."""

import re
from pathlib import Path

import pandas as pd

from tests.oracle import ROOT

STALE = "results/ is stale: run `make run` and commit it"


def test_the_committed_results_are_current(cli):
    cli("reproduce")
    fresh, committed = Path("results"), ROOT / "results"
    assert {x.name for x in fresh.iterdir()} == {x.name for x in committed.iterdir()}, STALE
    for path in fresh.iterdir():
        if path.suffix == ".csv":  # On another processor, a figure may yet round the other way.
            ours, theirs = pd.read_csv(path), pd.read_csv(committed / path.name)
            pd.testing.assert_frame_equal(ours, theirs, atol=0.011, obj=STALE)
            assert len(ours.compare(theirs)) <= 2, STALE
        elif path.suffix != ".png":
            assert path.read_text() == (committed / path.name).read_text(), STALE


def test_the_guide_links_to_every_study_and_picture():
    folder = ROOT / "results"
    linked = set(re.findall(r"\]\((.+?)\)", (folder / "README.md").read_text()))
    assert all((folder / name).exists() for name in linked)
    wanted = [x.name for pattern in ("*.md", "*.png", "*.yaml") for x in folder.glob(pattern)]
    assert set(wanted) - linked == {"README.md"}
