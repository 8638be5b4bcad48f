"""What a budget takes from Circular T, read from its issues or from a table made of them."""

from collections.abc import Sequence

from tsk.calibration.reference import CircularT
from tsk.formats import circt
from tsk.formats.options import ReadOptions
from tsk.formats.registry import read_sources
from tsk.formats.sources import Source
from tsk.tables.kinds import require


def read_circular_t(sources: Sequence[Source]) -> CircularT:
    """UTC(k) minus UTC and, from whole issues, the TAI scale interval."""
    offsets = read_sources(sources, ReadOptions(), ["phase"])
    require(offsets, ["mjd"], "the table given to --circular-t")
    issues = [source for source in sources if circt.recognises(source.head())]
    return CircularT(offsets, circt.read_scale_intervals(issues))
