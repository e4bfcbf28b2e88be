"""An account of every row that is left out."""

from collections import Counter
from dataclasses import dataclass, field
from typing import SupportsInt

from rqprice.errors import log


@dataclass
class LeftOut:
    """Rows left out, by reason."""

    counts: Counter[str] = field(default_factory=Counter)

    def add(self, reason: str, count: SupportsInt) -> None:
        """Count some rows."""
        if count:
            self.counts[reason] += int(count)

    def report(self, name: str, total: int) -> None:
        """Tell the user."""
        reasons = "; ".join(f"{count:,} {reason}" for reason, count in self.counts.most_common())
        log.info(
            f"{name}: {total - self.counts.total():,} of {total:,} rows used."
            + (f" Left out: {reasons}." if reasons else "")
        )
