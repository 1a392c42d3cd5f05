"""Finds the pieces of a patch on which a user's shading is smooth, and checks them."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ..._basics.accuracy import warn_accuracy
from ..._basics.checks import numbers
from ..._basics.panels import TooRough
from ..._basics.pieces import Pieces, find_pieces
from ..._basics.types import Complexes, Floats
from .patch import Patch, grid_of
from .plan import Plan, split
from .rule import AxisRule, Rule

Shading = Callable[[Floats], ArrayLike]
_Values = Callable[[Floats], Complexes]  # from positions (..., 3) to (..., B)

_GOOD, _WARN_ABOVE = 1e-10, 1e-8
_ROUNDS = 5
# For each coordinate of a curve, a surface and a volume.
_CHECKS = {1: 20_011, 2: 307, 3: 47}
_MOST_PIECES = {1: 3000, 2: 150, 3: 24}
_BLIND_NODES = {1: 32_768, 2: 384, 3: 64}
_MOST_FITTED_NODES = 2_000_000
_BLIND_DEGREE = 31
# Lines along which to look: near each side, and in steps that no pattern lines up with.
_LINES = np.vstack(
    [
        [[1e-3, 1e-3, 1e-3], [0.999, 0.999, 0.999]],
        (0.5 + np.outer(np.arange(1, 19), [0.819172513, 0.671043607, 0.549700478])) % 1,
    ]
)


def uniform_plan(patch: Patch) -> Plan:
    """Plan for a shading that is constant."""
    return Plan(patch, _found(patch, lambda places: np.ones((*places.shape[:-1], 1)), _LINES[:0]))


def fitted_plans(patches: Sequence[Patch], shading: Shading, name: str, hint: str) -> list[Plan]:
    values = partial(_sampled, shading, name)
    fits = [_fitted(patch, values) for patch in patches]
    error, total = np.sum([fit[1:] for fit in fits], axis=0)
    if error > _WARN_ABOVE * total:
        warn_accuracy(
            f"{name} is too rough for the quadrature, which follows it only to about "
            f"{error / total:.0e}: {hint}"
        )
    return [Plan(patch, fit[0]) for patch, fit in zip(patches, fits, strict=True)]


def _sampled(shading: Shading, name: str, places: Floats) -> Complexes:
    flat = places.reshape(-1, 3)
    values = numbers(shading(flat), f"the result of {name}", complex)
    if values.shape[-1:] not in ((), (len(flat),)):
        raise ValueError(
            f"{name} must give one value for each of its {len(flat)} positions, got shape "
            f"{values.shape}"
        )
    rows = np.broadcast_to(values, (*values.shape[:-1], len(flat))).reshape(-1, len(flat))
    if not (good := np.isfinite(rows)).all():
        beam, first = np.unravel_index(good.argmin(), rows.shape)
        raise ValueError(
            f"{name} is {rows[beam, first]} at {flat[first].tolist()}: it must be finite"
        )
    return rows.T.reshape(*places.shape[:-1], -1)


def _fitted(patch: Patch, values: _Values) -> tuple[list[Pieces], float, float]:
    """Give the pieces, the integral of their error, and that of the shading's modulus.

    Each coordinate is searched along a few lines. A dense grid then shows what those missed, and
    the next round also looks through the worst place.
    """
    count = _CHECKS[patch.dimension]
    shares = (np.arange(count) + 0.4142) / count
    axes = patch.spread([shares] * patch.dimension)
    truth = values(patch.place(grid_of(axes)))
    truth = truth.reshape(-1, truth.shape[-1]).T
    cell = np.prod([np.ptp(edges) for edges in patch.edges]) / count**patch.dimension
    measures = patch.density(grid_of(axes)).ravel() * cell
    total = float(np.abs(truth).max(axis=0) @ measures)

    def misses(pieces: list[Pieces]) -> Floats:
        rule = Rule(patch, [AxisRule(own.edges, own.degrees + 1) for own in pieces])
        if len(rule) > _MOST_FITTED_NODES:
            raise TooRough
        guess = rule.interpolate(values(rule.positions()).T, axes)
        return np.abs(guess - truth).max(axis=0) * measures

    tried, witnesses = [], _LINES[:0]
    with suppress(TooRough):
        for _ in range(_ROUNDS):
            pieces = _found(patch, values, witnesses)
            errors = misses(pieces)
            tried.append((pieces, errors.sum() + total * max(own.unresolved for own in pieces)))
            if errors.sum() <= _GOOD * total:
                return *tried[-1], total
            worst = np.unravel_index(errors.argmax(), (count,) * patch.dimension)
            witnesses = np.vstack([witnesses, np.resize(shares[list(worst)], 3)])
    blind = [_evenly(edges, _BLIND_NODES[patch.dimension]) for edges in patch.edges]
    tried.append((blind, misses(blind).sum()))
    return *min(tried, key=lambda fit: fit[1]), total


def _found(patch: Patch, values: _Values, witnesses: Floats) -> list[Pieces]:
    """`witnesses` are shares of the coordinates; lines pass through them, and pieces end there."""
    lines = np.vstack([_LINES, witnesses])[: 1 if patch.dimension == 1 else None]
    across, seen = (patch.spread(each.T[: patch.dimension]) for each in (lines, witnesses))
    densest = patch.density(patch.spread(_LINES.T[: patch.dimension])).max()

    def along(axis: int, places: Floats) -> Complexes:
        coordinates = [*across[:axis], places[:, None], *across[axis + 1 :]]
        shading = values(patch.place(coordinates))
        weighted = shading * (patch.density(coordinates) / densest)[..., None]
        return np.concatenate([shading, weighted], axis=-1).reshape(len(places), -1)

    return [
        find_pieces(partial(along, axis), np.union1d(edges, own), _MOST_PIECES[patch.dimension])
        for axis, (edges, own) in enumerate(zip(patch.edges, seen, strict=True))
    ]


def _evenly(edges: Floats, n_nodes: int) -> Pieces:
    parts = np.diff(edges) / np.ptp(edges) * n_nodes / (_BLIND_DEGREE + 1)
    degrees = np.ceil(np.minimum(parts, 1) * _BLIND_DEGREE).astype(np.intp)
    return split(Pieces(edges, degrees), np.ceil(parts).astype(int))
