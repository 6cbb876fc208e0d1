"""The figures that the papers print."""

import csv
from decimal import Decimal
from importlib import resources
from typing import NamedTuple


class Figure(NamedTuple):
    """One printed number.

    Attributes:
        problem: The paper's label, or "all" for a figure across problems.
        printed: Its digits as they stand, which tell how it was rounded.
        flag: "impossible", "other" if it measures something else than it says, or "".
    """

    part: str
    table: str
    problem: str
    algorithm: str
    statistic: str
    printed: str
    flag: str
    note: str

    @property
    def ends(self) -> tuple[Decimal, Decimal]:
        """The least and the greatest number that are rounded or cut to it. A zero is exact."""
        value = Decimal(self.printed)
        unit = Decimal(1).scaleb(int(value.as_tuple().exponent)).copy_sign(value) if value else 0
        rounded, cut = value - unit * Decimal("0.5"), value + unit * Decimal("0.999")
        return min(rounded, cut), max(rounded, cut)


def figures_of(paper: str) -> list[Figure]:
    """Return a paper's figures, in the order of its tables. Its protocol has the citation."""
    text = (resources.files(__package__) / "figures" / f"{paper}.csv").read_text("utf-8")
    return [Figure(**row) for row in csv.DictReader(text.splitlines())]
