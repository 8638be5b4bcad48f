"""What a law steers on, with a flywheel or without. Units: ns and days."""

from dataclasses import dataclass
from typing import Protocol

from tsk.prediction.outliers import Screened


class Lead(Protocol):
    """The flywheel minus the target, as far as the bulletins foretell it."""

    @property
    def drift(self) -> float: ...
    def x_ns(self, mjd: float) -> float: ...
    def u_ns(self, mjd: float) -> float: ...


@dataclass(frozen=True)
class Level:
    """A lead that stays as it is. By default that of the target over itself."""

    level_ns: float = 0.0
    u_level_ns: float = 0.0
    drift: float = 0.0

    def x_ns(self, mjd: float) -> float:
        return self.level_ns

    def u_ns(self, mjd: float) -> float:
        return self.u_level_ns


@dataclass(frozen=True)
class Course:
    """What a law steers on: the source minus the flywheel, and the flywheel's lead.

    `published` holds the values from which the lead was forecast.
    """

    source: Screened
    lead: Lead
    published: Screened | None = None
