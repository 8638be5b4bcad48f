"""Chains of series that lead from one clock to another."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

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


class Network:
    """The clocks of a table, joined by its series."""

    def __init__(self, series: Sequence[Series]) -> None:
        self._neighbours: dict[str, list[tuple[str, Series]]] = defaultdict(list)
        for one in series:
            self._neighbours[one.clock].append((one.ref, one))
            self._neighbours[one.ref].append((one.clock, one))
        self.clocks = sorted(self._neighbours)

    def require(self, names: Sequence[str]) -> None:
        """Refuse a name that is not among the clocks."""
        for name in names:
            if name not in self.clocks:
                raise InputError(f"no series with values has '{name}'{suggest(name, self.clocks)}")

    def routes(self, clock: str, ref: str, via: Sequence[str] = ()) -> list[Route]:
        """Return the shortest routes through all of `via`, then those one leg longer."""
        self.require([clock, ref, *via])
        distances = {name: len(route.legs) for name, route in self.shortest_from(ref).items()}
        if clock not in distances:
            raise InputError(
                f"no chain of series leads from {clock} to {ref}: {clock} is connected with "
                f"{self._others(clock)} and {ref} with {self._others(ref)}; add a series that "
                "joins the two groups" + self._broadcast_hint()
            )
        for length in range(distances[clock], len(distances)):
            if self._walk(clock, distances, length, via):
                return self._walk(clock, distances, length + 1, via)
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

    def _broadcast_hint(self) -> str:
        """The likeliest reason: a receiver gives system time, and Circular T has another."""
        for name in self.clocks:
            if f"bUTC_{name}" in self.clocks:
                return (
                    f". {name} is the system time, and bUTC_{name} only the prediction of UTC that "
                    "it broadcasts"
                )
        return ""

    def _others(self, name: str) -> str:
        return listing(sorted(self.shortest_from(name).keys() - {name})) or "nothing"

    def _walk(
        self, clock: str, distances: dict[str, int], length: int, via: Sequence[str]
    ) -> list[Route]:
        """Return the routes of at most `length` legs that pass no clock twice, shortest first."""
        found, open_routes = [], [Route((clock,), ())]
        for route in open_routes:
            if distances[route.clocks[-1]] == 0:
                found.append(route)
                continue
            open_routes += [
                route.then(other, leg)
                for other, leg in self._neighbours[route.clocks[-1]]
                if other not in route.clocks and len(route.legs) + distances[other] < length
            ]
            if len(open_routes) > MAX_ROUTES:
                raise InputError(
                    f"more than {MAX_ROUTES:,} chains of series start at {clock}; "
                    "keep the series you need with 'tsk select'"
                )
        return [route for route in found if set(via) <= set(route.clocks)]
