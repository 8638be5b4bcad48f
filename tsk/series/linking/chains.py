"""The difference of two clocks through the series that connect them: A-C = (A-B) + (B-C)."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from tsk.diagnostics import InputError, UsageError, counted, each_possible, explain, warn
from tsk.series.grid.alignment import bracket, overlap
from tsk.series.grid.spacing import DEAD_TIME_TOLERANCE, gate_times, usual_spacing
from tsk.series.linking.routes import Network, Route
from tsk.tables.arrays import Bools, Floats
from tsk.tables.series import Series, SeriesLike, in_one_time_system, many_series

_COLUMNS = {"phase": ("x_ns", "u_ns"), "frequency": ("y", "u_y")}


def link(
    series: SeriesLike,
    clock: str,
    ref: str,
    *,
    via: Sequence[str] = (),
    max_gap_s: float | None = None,
) -> Series:
    """Find `clock` minus `ref` by the shortest chain of series that passes all of `via`.

    The result has the epochs of the chain's sparsest series. The other series are read at those
    epochs: phase by linear interpolation, frequency as the mean over the same interval.
    Uncertainties add in quadrature. Equally short chains may follow one another in time, as when a
    measurement reference changes, but if they overlap the choice is the caller's.

    Parameters:
        series: All phase or all frequency, as a long table, a `Series` or a list of them.
        clock, ref: The names of the clock, and of the one to subtract from it.
        via: The names of clocks that the chain must pass.
        max_gap_s: The longest time between phase readings to interpolate across, in seconds. By
            default no gap is crossed, and 0 allows equal epochs only.

    Returns:
        The `Series` of `clock` minus `ref`, as phase in ns or as fractional frequency.

    Example:
        >>> import polars as pl
        >>> from tsk import series
        >>> table = pl.DataFrame({"mjd": 60000, "clock": ["A", "B"], "ref": "C", "x_ns": [5, 2]})
        >>> series.link(table, "A", "B").values.tolist()
        [3.0]
    """
    series = many_series(series, "tsk.link")
    return _link(_network(series), clock, ref, via, max_gap_s)


def link_many(
    series: Sequence[Series],
    clocks: Sequence[str],
    ref: str,
    *,
    via: Sequence[str] = (),
    max_gap_s: float | None = None,
) -> list[Series]:
    """Link each of `clocks` to `ref`; with none named, every clock that can be linked."""
    network = _network(series)
    if clocks:
        return [_link(network, clock, ref, via, max_gap_s) for clock in dict.fromkeys(clocks)]
    network.require([ref, *via])
    others = [name for name in network.clocks if name != ref and name not in via]
    if not others:
        raise InputError(f"there is no other clock to link to {ref}")
    return each_possible(
        lambda name: _link(network, name, ref, via, max_gap_s), others, "Linking", str
    )


def _network(series: Sequence[Series]) -> Network:
    if len({(one.kind, one.epoch_column) for one in series}) > 1:
        raise InputError("the series to link must be all phase or all frequency, and dated alike")
    series = in_one_time_system(series)
    return Network([one for one in (each.present() for each in series) if one.rows.height])


def _link(
    network: Network, clock: str, ref: str, via: Sequence[str], max_gap_s: float | None
) -> Series:
    if clock == ref:
        raise UsageError(f"--clock and --ref are both {clock}; name two different clocks")
    routes = network.routes(clock, ref, via)
    used: list[tuple[Route, pl.DataFrame]] = []
    for _, equals in itertools.groupby(routes, key=lambda route: len(route.legs)):
        pieces = [(route, _uncovered_part(route, used, max_gap_s)) for route in equals]
        pieces = [(route, rows) for route, rows in pieces if rows["found"].any()]
        if (rivals := _rivals(pieces)) and not used:
            raise InputError(_ambiguity(*rivals))
        if rivals:
            warn(f"further epochs were left out, since {_ambiguity(*rivals)}")
        else:
            used += pieces
    if not used:
        is_exact = max_gap_s == 0 and routes[0].legs[0].kind == "frequency"
        raise InputError(
            f"the series along {routes[0].name} have no epochs in common; "
            "if their dates overlap, "
            + ("take them over the same periods" if is_exact else "a larger --max-gap may help")
        )
    return _joined(used)


def _uncovered_part(
    route: Route, used: Sequence[tuple[Route, pl.DataFrame]], max_gap_s: float | None
) -> pl.DataFrame:
    """Sum a route's legs at the epochs that no shorter route spans."""
    start = max(float(leg.epochs[0]) for leg in route.legs)
    end = min(float(leg.epochs[-1]) for leg in route.legs)
    spans = [_span(rows) for _, rows in used]
    if any(first <= start and end <= last for first, last in spans):
        return pl.DataFrame(schema={"found": pl.Boolean})
    rows = _sum_of_legs(route, max_gap_s)
    for first, last in spans:
        rows = rows.filter(~pl.first().is_between(first, last))
    return rows


def _span(rows: pl.DataFrame) -> tuple[float, float]:
    epochs = rows.filter("found").to_series(0)
    return epochs[0], epochs[-1]


def _rivals(pieces: Sequence[tuple[Route, pl.DataFrame]]) -> tuple[Route, Route] | None:
    """Return two routes that offer the same time; sharing one epoch at a hand-over is fine."""
    ordered = sorted(((_span(rows), route) for route, rows in pieces), key=lambda each: each[0])
    for (earlier, first), (later, second) in itertools.pairwise(ordered):
        if later[0] < earlier[1] or later == earlier:
            return first, second
    return None


def _ambiguity(first: Route, second: Route) -> str:
    what = f"{first.clocks[0]} minus {first.clocks[-1]} is ambiguous"
    if first.clocks == second.clocks:
        return f"{what}: a series along {first.name} is given both ways round; keep one of the two"
    return f"{what}: both {first.name} and {second.name} lead there; choose one with --via"


def _sum_of_legs(route: Route, max_gap_s: float | None) -> pl.DataFrame:
    """Return the route's sum at its sparsest leg's epochs, with `found` false where it has none."""
    base = min(route.legs, key=_sparsest_first)
    value_name, u_name = _COLUMNS[base.kind]
    total, variances = np.zeros(base.rows.height), []
    interpolated = np.zeros(base.rows.height, dtype=bool)
    for leg, sign in zip(route.legs, route.signs, strict=True):
        values, u, between = _read_leg(leg, base, max_gap_s)
        total += sign * values
        interpolated |= between
        variances += [] if u is None else [u**2]
    columns: dict[str, Floats | Bools] = {base.epoch_column: base.epochs, value_name: total}
    if base.kind == "frequency":
        columns["tau_s"] = gate_times(base)
    if variances:
        columns[u_name] = np.sqrt(np.sum(variances, axis=0))
    return pl.DataFrame(columns | {"interpolated": interpolated, "found": ~np.isnan(total)})


def _sparsest_first(leg: Series) -> tuple[float, int, str]:
    """Rank legs without regard to direction, so that B minus A is exactly -(A minus B)."""
    interval = usual_spacing(leg) if leg.kind == "phase" else np.median(gate_times(leg))
    return -float(f"{interval or np.inf:.2g}"), leg.rows.height, leg.name


def _stated_uncertainty(leg: Series) -> Floats | None:
    name = _COLUMNS[leg.kind][1]
    if name not in leg.rows.columns or leg.rows[name].is_null().all():
        return None
    return leg.rows[name].cast(float).to_numpy()


def _read_leg(
    leg: Series, base: Series, max_gap_s: float | None
) -> tuple[Floats, Floats | None, Bools]:
    """Return a leg's values and uncertainties at the base's epochs, and which are interpolated."""
    u = _stated_uncertainty(leg)
    if leg is base:
        return leg.values, u, np.zeros(leg.rows.height, dtype=bool)
    if leg.kind == "phase":
        around = bracket(leg, base.epochs, max_gap_s)
        return around.read(leg.values), None if u is None else around.read(u), around.interpolated
    tau_s = gate_times(base)
    inside = overlap(leg, base.epochs, tau_s)
    usable = inside.live_s >= tau_s * (1 - DEAD_TIME_TOLERANCE)
    if max_gap_s == 0:
        usable &= ~inside.interpolated
    values = np.where(usable, inside.read(leg.values), np.nan)
    return values, None if u is None else inside.read(u), inside.interpolated


def _joined(pieces: Sequence[tuple[Route, pl.DataFrame]]) -> Series:
    first = pieces[0][0]
    linked = replace(first.legs[0], clock=first.clocks[0], ref=first.clocks[-1])
    for route, rows in pieces:
        _report(linked.name, route, rows)
    if len(pieces) > 1:
        names = "; ".join(f"{route.name} from {_span(rows)[0]:.12g}" for route, rows in pieces)
        warn(f"{linked.name} changes route, and may step where it does: {names}")
    rows = (
        pl.concat([rows.filter("found") for _, rows in pieces], how="diagonal")
        .unique(linked.epoch_column, keep="first", maintain_order=True)
        .sort(linked.epoch_column)
    )
    return replace(linked, rows=rows.drop("found").fill_nan(None))


def _report(name: str, route: Route, rows: pl.DataFrame) -> None:
    kept = rows.filter("found")
    explain(
        f"{name}: by {route.name}, {kept.height} epochs, {kept['interpolated'].sum()} interpolated"
    )
    if lost := rows.filter(pl.first().is_between(*_span(rows))).height - kept.height:
        warn(f"{name}: left out {counted(lost, 'epoch')} in gaps of the series along {route.name}")
    exact = [leg.name for leg in route.legs if _stated_uncertainty(leg) is None]
    if 0 < len(exact) < len(route.legs):
        warn(f"{name}: the uncertainty leaves out {', '.join(exact)}, for which none is given")
