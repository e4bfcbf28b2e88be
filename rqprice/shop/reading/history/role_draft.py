"""The roles of a history's columns while they are being settled."""

from dataclasses import dataclass, field

from rqprice.arrays import Array
from rqprice.shop.reading.history.header_words import worded_role
from rqprice.shop.reading.history.sample import Sample


@dataclass(frozen=True)
class RoleDraft:
    """The headers `found` so far, by role. An empty list settles that no column has the role."""

    sample: Sample
    found: dict[str, list[str]] = field(default_factory=dict)

    def free(self) -> list[str]:
        """The headers that have no role yet."""
        taken = {header for each in self.found.values() for header in each}
        return [header for header in self.sample.sheet.headers if header not in taken]

    def one(self, role: str) -> str | None:
        """The header that has a role, if any has."""
        return next(iter(self.found.get(role, ())), None)

    def taken(self) -> dict[str, str]:
        """The first header of each role that has one."""
        return {role: headers[0] for role, headers in self.found.items() if headers}

    def numeric(self) -> list[str]:
        """The free columns that hold numbers."""
        return [header for header in self.free() if self.sample.numbers(header) is not None]

    def worded(self, role: str) -> list[str]:
        """The free columns whose headers have this role by their words."""
        return [header for header in self.free() if worded_role(header) == role]

    def numbers(self, role: str) -> Array | None:
        """The first numbers of the column that has a role, if there are any."""
        return self.sample.numbers(header) if (header := self.one(role)) else None
