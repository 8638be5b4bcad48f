"""Chains of series that lead from one clock to another."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from tsk.diagnostics import InputError, listing, suggest
from tsk.tables.series import Series

# Only a table of nearly all pairs of many clocks offers more; --via narrows the choice.
MAX_ROUTES = 10_000


@dataclass(frozen=True)
class Route:
    """The clocks passed, from `clock` to `ref`, and the series between each and the next."""

    clocks: tuple[str, ...]
    legs: tuple[Series, ...]

    @property
    def name(self) -> str:
        """Name the route by the clocks it passes."""
        return " > ".join(self.clocks)

    @property
    def signs(self) -> list[int]:
        """Return +1 for each leg that is walked from its clock to its ref, and otherwise -1."""
        return [
            1 if leg.clock == at else -1 for leg, at in zip(self.legs, self.clocks, strict=False)
        ]

    def then(self, clock: str, leg: Series) -> "Route":
        """Return the route one leg longer."""
        return Route((*self.clocks, clock), (*self.legs, leg))


Neighbours = list[tuple[str, Series]]


class Network:
    """The clocks of a table, joined by its series.

    What it learns is kept, or linking every clock would search the whole table for each.
    """

    def __init__(self, series: Sequence[Series]) -> None:
        self._neighbours: dict[str, Neighbours] = defaultdict(list)
        for one in series:
            self._neighbours[one.clock].append((one.ref, one))
            self._neighbours[one.ref].append((one.clock, one))
        self.clocks = sorted(self._neighbours)
        self._maps: dict[str, _Map] = {}
        self._groups: dict[str, list[str]] = {}

    def require(self, names: Sequence[str]) -> None:
        """Refuse a name that is not among the clocks."""
        for name in names:
            if name not in self._neighbours:
                raise InputError(f"no series with values has '{name}'{suggest(name, self.clocks)}")

    def routes(self, clock: str, ref: str, via: Sequence[str] = ()) -> list[Route]:
        """Return the shortest routes through all of `via`, then those one leg longer."""
        self.require([clock, ref, *via])
        if ref not in self._maps:
            distances = {name: len(route.legs) for name, route in self.shortest_from(ref).items()}
            self._maps[ref] = _Map(self._neighbours, distances)
        to_ref = self._maps[ref]
        if clock not in to_ref.distances:
            raise InputError(
                f"no chain of series leads from {clock} to {ref}: {clock} is connected with "
                f"{self._others(clock)} and {ref} with {self._others(ref)}; add a series that "
                "joins the two groups" + self._broadcast_hint
            )
        for length in range(to_ref.distances[clock], to_ref.most_legs + 1):
            if to_ref.walk(clock, length, via):
                return to_ref.walk(clock, length + 1, via)
        raise InputError(
            f"no chain of series leads from {clock} to {ref} by way of {', '.join(via)}"
        )

    def shortest_from(self, origin: str) -> dict[str, Route]:
        """Return a route of the fewest legs to each clock that can be reached."""
        routes, queue = {origin: Route((origin,), ())}, [origin]
        for name in queue:
            for other, leg in self._neighbours[name]:
                if other not in routes:
                    routes[other] = routes[name].then(other, leg)
                    queue.append(other)
        return routes

    @cached_property
    def _broadcast_hint(self) -> str:
        """The likeliest reason: a receiver gives system time, and Circular T has another."""
        for name in self.clocks:
            if f"bUTC_{name}" in self._neighbours:
                return (
                    f". {name} is the system time, and bUTC_{name} only the prediction of UTC that "
                    "it broadcasts"
                )
        return ""

    def _others(self, name: str) -> str:
        if name not in self._groups:
            group = sorted(self.shortest_from(name))
            self._groups |= dict.fromkeys(group, group)
        group = self._groups[name]
        place = bisect_left(group, name)
        return listing(group[:place] + group[place + 1 :]) or "nothing"


class _Map:
    """The ways to one clock, from which the others lie at `distances`, counted in legs."""

    def __init__(self, neighbours: dict[str, Neighbours], distances: dict[str, int]) -> None:
        self._neighbours, self.distances = neighbours, distances
        self._nearer: dict[tuple[str, int], Neighbours] = {}
        # A route cannot pass through a clock that has only one series.
        passable = sum(len(neighbours[name]) > 1 for name in distances)
        self.most_legs = min(passable + 1, len(distances) - 1)

    def walk(self, clock: str, length: int, via: Sequence[str]) -> list[Route]:
        """Return the routes of at most `length` legs that pass no clock twice, shortest first."""
        found, open_routes = [], [Route((clock,), ())]
        for route in open_routes:
            if self.distances[route.clocks[-1]] == 0:
                found.append(route)
                continue
            open_routes += [
                route.then(other, leg)
                for other, leg in self._nearer_than(route.clocks[-1], length - len(route.legs))
                if other not in route.clocks
            ]
            if len(open_routes) > MAX_ROUTES:
                raise InputError(
                    f"more than {MAX_ROUTES:,} chains of series start at {clock}; "
                    "keep the series you need with 'tsk select'"
                )
        return [route for route in found if set(via) <= set(route.clocks)]

    def _nearer_than(self, clock: str, legs: int) -> Neighbours:
        """Return those neighbours of a clock. A common reference has thousands, but few such."""
        # No neighbour is more than one leg farther than the clock itself.
        key = clock, min(legs, self.distances[clock] + 2)
        if key not in self._nearer:
            neighbours = self._neighbours[clock]
            self._nearer[key] = [each for each in neighbours if self.distances[each[0]] < legs]
        return self._nearer[key]
