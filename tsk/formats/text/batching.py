"""What the batches of one large file share, so that they are read just as the whole would be.

Most checks look at one row at a time. One that decides something for the file asks that all
batches agree, and one that must see every row has the file read again in one piece.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field

Report = Callable[[str, int], None]  # takes the place of the first row, and the number of rows


class WholeFileNeeded(Exception):
    """The argument says what cannot be judged from a batch."""


@dataclass
class Batching:
    """The state of reading one file. `rows_before` counts those of the earlier batches."""

    rows_before: int = 0
    decided: dict[Hashable, object] = field(default_factory=dict)
    _tallies: dict[Hashable, tuple[Report, str, dict[int, int]]] = field(default_factory=dict)

    def agree(self, question: str, answer: object) -> None:
        if self.decided.setdefault(question, answer) != answer:
            raise WholeFileNeeded(f"{question} changes along the file")

    def tally(self, matter: Hashable, report: Report, where: str, count: int) -> None:
        """A batch may be asked twice, and still counts once."""
        self._tallies.setdefault(matter, (report, where, {}))[2][self.rows_before] = count

    def report(self) -> None:
        for report, where, counts in self._tallies.values():
            report(where, sum(counts.values()))
