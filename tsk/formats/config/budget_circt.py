"""What a budget takes from Circular T, read from its issues or from a table made of them."""

from collections.abc import Sequence

from tsk.calibration.reference import CircularT
from tsk.formats import circt
from tsk.formats.circt.notes import read_notes
from tsk.formats.options import ReadOptions
from tsk.formats.registry import read_sources
from tsk.formats.sources import Part, Source
from tsk.formats.text.gathering import combine
from tsk.tables.kinds import require


def read_circular_t(sources: Sequence[Source]) -> CircularT:
    """UTC(k) minus UTC and, from whole issues, the TAI scale interval and the noted steps."""
    issues = [source for source in sources if circt.recognises(source.head())]
    parts = [Part(issues[0].name, circt.read_values(issues))] if issues else []
    if tables := [source for source in sources if source not in issues]:
        parts.append(Part(tables[0].name, read_sources(tables, ReadOptions(), ["phase"])))
    offsets = combine(parts, ReadOptions(), ["phase"])
    require(offsets, ["mjd"], "the table given to --circular-t")
    return CircularT(offsets, circt.read_scale_intervals(issues), read_notes(issues))
