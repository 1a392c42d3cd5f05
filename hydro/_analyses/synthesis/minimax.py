"""The weights with the lowest peak side lobe, as a cone program on Clarabel.

Only the directions near the side lobes' tops bind. So the program is solved on a few, and the
tops that then stand highest are added, until none stands above the rest.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._basics.accuracy import warn_accuracy
from ..._basics.checks import number_within, unit_vectors
from ..._basics.distinct import distinct_together
from ..._basics.extras import require_extra
from ..._basics.geometry import principal_axes
from ..._basics.types import Complexes, Flags, Floats, Indices
from ..._operators.choice import Request
from ..._radiators.protocol import Antenna, outline_offsets
from ..beam import Beam
from ..excitation import require_across
from ..listener import Listener
from .design import checked_floor, designed, heard_toward, largest_norm, pressures
from .regions import beyond, directions_in

_DEFAULT_FLOOR_DB = -10.0  # re the highest reachable
_MOST_ELEMENTS = 1024
_MOST_ENTRIES = 2**23
_MOST_ROUNDS = 40
_CELL_PHASE = 1.8  # radians; a lobe spans π
_CLOSE_ENOUGH = 1.0005  # 0.004 dB
_SILENT = 1e-7


def minimax_beam(
    antenna: Antenna,
    frequency: ArrayLike,
    toward: ArrayLike,
    sidelobe_directions: ArrayLike | None = None,
    *,
    mainlobe_width: float | None = None,
    min_white_noise_gain_db: float | None = None,
    plane: ArrayLike | None = None,
) -> Beam:
    """Give the `Beam` with the lowest peak side lobe, and the response 1 at `toward`.

    Parameters
    ----------
    sidelobe_directions : (..., 3), where the pattern is to be low
    mainlobe_width : degrees, the full width at the level of the side lobes
        Everything further than half of it from `toward` and its mirrors is a side lobe. With
        `sidelobe_directions` too, only those count.
    min_white_noise_gain_db : by default 10 dB under the highest reachable
        Without a floor a dense array gets weights that no hardware can hold.
    plane : as for `lobes`, to design on that cut alone; by default the whole sphere counts

    It needs the `synthesis` extra, and takes up to 1,024 elements.
    """
    if sidelobe_directions is None and mainlobe_width is None:
        raise ValueError("give sidelobe_directions or mainlobe_width, to say what is a side lobe")
    given = None
    if sidelobe_directions is not None:
        given = unit_vectors(sidelobe_directions, "sidelobe_directions").reshape(-1, 3)
    width, floor = checked_width(mainlobe_width), checked_floor(min_white_noise_gain_db)

    def design(listener: Listener, unit: Floats) -> Complexes:
        require_few(listener.n_ports)
        if width is None:
            assert given is not None
            return lowest_sidelobes(listener, unit, given, floor)
        region = beyond(listener, unit, width)
        units = (
            directions_in(region, listener, unit, plane) if given is None else given[region(given)]
        )
        return lowest_sidelobes(listener, unit, units, floor)

    return designed(
        antenna, frequency, toward, lambda listener: lambda unit: design(listener, unit)
    )


def checked_width(degrees: float | None) -> float | None:
    return (
        None
        if degrees is None
        else math.radians(number_within(degrees, "mainlobe_width", 1e-6, 360))
    )


def require_few(count: int) -> None:
    if count > _MOST_ELEMENTS:
        raise ValueError(
            f"a minimax design of {count} elements is past the limit of {_MOST_ELEMENTS}: design "
            "rows and columns apart, or use optimal_beam in a fictitious noise"
        )


def lowest_sidelobes(
    listener: Listener,
    toward: Floats,
    units: Floats,
    floor_db: float | None,
    dead: Flags | None = None,
) -> Complexes:
    """Give the weights times the areas."""
    if not len(units):
        raise ValueError(
            "no direction is a side lobe: narrow mainlobe_width, or give sidelobe_directions"
        )
    require_across(listener.radiator, units, "sidelobe_directions")
    alive = np.ones(listener.n_ports, dtype=bool) if dead is None else ~dead
    ahead = heard_toward(listener, toward) * alive
    if not ahead.any():
        raise ValueError("channels: none that is left hears from toward")
    best = ahead.conj() / np.vdot(ahead, ahead).real
    norm = float(np.linalg.norm(best))
    most = (
        norm * 10 ** (-_DEFAULT_FLOOR_DB / 20) if floor_db is None else largest_norm(floor_db, best)
    )
    if most < norm * (1 + 1e-9):
        return best

    far_field, cells = listener.far_field(units), _cells(listener, units)

    def levels_of(weights: Complexes) -> Floats:
        request = Request(tolerance=1e-9, levels=lambda: np.array([abs(listener.free_field)]))
        return np.abs(
            far_field.radiate(weights[None] / listener.areas, request)[0] / listener.free_field
        )

    levels, bound = levels_of(best), 0.0
    peak, chosen = levels.max(), np.empty(0, dtype=np.intp)
    for _ in range(_MOST_ROUNDS):
        if peak <= bound * _CLOSE_ENOUGH + _SILENT:
            return best
        tops = _highest_in_each(cells, levels)
        chosen = np.union1d(chosen, tops[levels[tops] > bound * (1 + 1e-4)])
        if len(chosen) * listener.n_ports > _MOST_ENTRIES:
            raise ValueError(
                f"this design has {len(chosen)} side lobes on {listener.n_ports} "
                "elements, whose product "
                f"is past the limit of {_MOST_ENTRIES:.0e}: give a plane, or fewer directions"
            )
        weights = (
            _solved(ahead, pressures(listener, units[chosen], "sidelobe_directions") * alive, most)
            * alive
        )
        levels = levels_of(weights)
        bound = levels[chosen].max()
        if levels.max() < peak:
            best, peak = weights, levels.max()
    warn_accuracy(
        f"the side lobes may be up to {20 * math.log10(peak / max(bound, _SILENT)):.2g} "
        "dB above the lowest"
    )
    return best


def _cells(listener: Listener, units: Floats) -> Indices:
    """Group the directions so that each group holds about half a lobe."""
    offsets = outline_offsets(listener.radiator)
    axes = principal_axes(offsets)
    reach = listener.wavenumber * np.abs(offsets @ axes.T).max(axis=0)
    # Superdirective lobes are narrower than the size suggests.
    rates = np.where(reach > 1e-6 * reach.max(), np.maximum(reach, 8), 0) + (
        listener.free_points is None
    )
    return distinct_together(
        list(((1.5 + axes @ units.T) * rates[:, None] / _CELL_PHASE).astype(np.intp))
    )[1]


def _highest_in_each(cells: Indices, levels: Floats) -> Indices:
    highest = np.zeros(cells.max() + 1)
    np.maximum.at(highest, cells, levels)
    tops = np.flatnonzero((levels == highest[cells]) & (levels > 0))
    return tops[np.unique(cells[tops], return_index=True)[1]]


def _solved(ahead: Complexes, sides: Complexes, most: float) -> Complexes:
    """Minimise the largest |sides @ x|, with ahead @ x = 1 and |x| at most `most`."""
    from scipy import sparse

    clarabel: Any = require_extra("clarabel", "synthesis", "a minimax design")
    size = np.linalg.norm(ahead)
    first = ahead / size
    offsets = sides @ first.conj() / size
    # What the side lobes cannot see only adds to the norm, and is left out.
    left, singular, right = np.linalg.svd(
        sides / size - np.outer(offsets, first), full_matrices=False
    )
    spare = math.sqrt((most * size) ** 2 - 1)
    count = int((singular > max(1e-9 / spare, 1e-13 * singular[0], 1e-14)).sum())
    terms, n_sides = left[:, :count] * singular[:count], len(sides)

    # The variables are the level, then the real and the imaginary parts; b - A x is in the cones.
    matrix, vector = np.zeros((n_sides, 3, 1 + 2 * count)), np.zeros((n_sides, 3))
    matrix[:, 0, 0] = -1
    matrix[:, 1, 1:], vector[:, 1] = np.hstack([-terms.real, terms.imag]), offsets.real
    matrix[:, 2, 1:], vector[:, 2] = np.hstack([-terms.imag, -terms.real]), offsets.imag
    ball = sparse.diags_array(np.append(0, np.full(2 * count, 1 / spare)))
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    solution = clarabel.DefaultSolver(
        sparse.csc_matrix((1 + 2 * count, 1 + 2 * count)),
        np.eye(1, 1 + 2 * count)[0],
        sparse.csc_matrix(sparse.vstack([sparse.csr_array(matrix.reshape(3 * n_sides, -1)), ball])),
        np.concatenate([vector.ravel(), np.eye(1, 1 + 2 * count)[0]]),
        [clarabel.SecondOrderConeT(3)] * n_sides + [clarabel.SecondOrderConeT(1 + 2 * count)],
        settings,
    ).solve()
    if str(solution.status) not in ("Solved", "AlmostSolved"):
        raise ValueError(
            f"the minimax design failed ({solution.status}): raise min_white_noise_gain_db"
        )
    parts = np.array(solution.x[1:]).reshape(2, count)
    parts *= min(1, spare / (np.linalg.norm(parts) or 1))
    weights = (first.conj() + (parts[0] + 1j * parts[1]) @ right[:count].conj()) / size
    return weights / (ahead @ weights)
