"""Every released name, argument, flag and column is still there."""

import json

import pytest

from tests.surface import surface
from tests.witness import ROOT


@pytest.mark.parametrize("path", sorted(ROOT.glob("tests/data/released/*")), ids=lambda p: p.stem)
def test_nothing_released_is_gone(path):
    released, now = json.loads(path.read_text()), surface()
    gone = {part: set(names) - set(now.get(part, ())) for part, names in released.items()}
    assert not any(gone.values()), gone
