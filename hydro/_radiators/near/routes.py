"""How a radiator's near field comes from plain sources, through any wrappers."""

from collections.abc import Callable
from functools import singledispatch
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np

from ..._basics.medium import Medium
from ..._basics.types import Complexes, Floats
from ..._operators.composed import Feed
from ..._operators.linear_map import LinearMap
from .emitters import Emitters

Views: TypeAlias = list[tuple[float, Floats]]


class Turn(Protocol):
    """Gives the signed points at which the inner field makes up that at the outer points."""

    def __call__(self, points: Floats, /) -> Views: ...


class Route(NamedTuple):
    """`feeds` take the ports' weights to the sources', and `turns` the points; outermost first."""

    emitters: Emitters
    medium: Medium
    feeds: tuple[LinearMap, ...] = ()
    turns: tuple[Turn, ...] = ()

    def views(self, points: Floats) -> Views:
        views: Views = [(1, points)]
        for turn in self.turns:
            views = [(sign * own, inner) for sign, outer in views for own, inner in turn(outer)]
        for _, inner in views:
            self.emitters.require_in_water(inner)
        return views

    def fed(self, weights: Complexes) -> Complexes:
        """Take weights (..., ports) to (..., sources)."""
        return _through(weights, [feed.apply for feed in self.feeds])

    def collected(self, values: Complexes) -> Complexes:
        """The transpose of `fed`."""
        return _through(values, [feed.apply_transposed for feed in reversed(self.feeds)])

    def has_paths_of(self, other: "Route") -> bool:
        return (self.emitters, self.medium, self.turns) == (
            other.emitters,
            other.medium,
            other.turns,
        )

    def has_feeds_of(self, other: "Route") -> bool:
        """Say whether both are the same fixed weights, and not just equal at these frequencies."""
        return len(self.feeds) == len(other.feeds) and all(
            isinstance(one, Feed)
            and isinstance(its, Feed)
            and one.channels is its.channels
            and np.may_share_memory(one.gains, its.gains)
            for one, its in zip(self.feeds, other.feeds, strict=True)
        )


@singledispatch
def route_of(radiator: object) -> Route | None:
    """Give the route, if there is one. Each kind of radiator that may have one registers here."""
    return None


def _through(values: Complexes, maps: list[Callable[[Complexes], Complexes]]) -> Complexes:
    rows = values.reshape(-1, values.shape[-1])
    for apply in maps:
        rows = apply(rows)
    return rows.reshape(*values.shape[:-1], -1)
