"""The power of identical elements, by pairs (1.23), lags or quadrature, exact when it cancels."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from hydro_core import PairKernel, pair_sum, steered_pair_sum

from .._basics.accuracy import warn_accuracy
from .._basics.sphere_rules import ALL_DIGITS, MAX_DIRECTIONS, SmoothRule
from .._basics.types import Complexes, Floats
from .._operators import costs
from .._operators.choice import Candidate, Plan, Request, Unsuited, ranked, record
from .._operators.composed import Feed
from .._operators.coupling.base import Coupling
from .._operators.far_field_power import (
    FarField,
    directions_at_a_time,
    integrate_intensity,
    smooth_rule,
)
from .._operators.flat_power import flat_power
from .._operators.grid.pair_sum import Work
from .._operators.grid.product import work_for
from .._operators.linear_map import LinearMap
from .._operators.patterns.phase_sum import seconds_for
from .._operators.patterns.summation import Summation
from .._operators.patterns.waves import RuleWaves
from .._operators.structure.point_set import PointSet

# The pair sum's error, relative to the power of the elements taken one by one.
PAIR_ERROR = 2e-15
# Up to this many terms are spent on the far-field integral to cure a relative error this large.
_WORK_FOR_ERROR = ((2e8, 1e-12), (2e10, 1e-8))
_WARN_AT_ERROR = 1e-6
_MANY_BEAMS = 16
_PER_DIRECTION = 9e-8  # seconds to make one, and to add up its intensity

# Gives each beam's form, and its error as a share of the uncoupled power.
_Form: TypeAlias = Callable[[], tuple[Floats, Floats | float]]


class Sources(NamedTuple):
    point_set: PointSet
    wavenumber: float
    face: tuple[float, Floats] | None  # a piston's radius and normal
    feed: Feed | None = None  # if each port drives several sources, of whose power it has its share

    def rule(self, digits: float) -> SmoothRule:
        reach, mirror = self.face or (0.0, self.point_set.box.axes[2])
        return smooth_rule(self.point_set, self.wavenumber, reach, mirror, digits)

    def weights(self, ports: Complexes) -> Complexes:
        return ports if self.feed is None else self.feed.apply(ports)


@dataclass(eq=False, repr=False)
class PairResistance(LinearMap):
    """R from a kernel, with the far-field integral (1.27) for weights that cancel in it.

    Power is a square, so the pair sum loses twice the digits that the field does. The integral
    adds only positive terms, and takes its field from the extended-precision phase sum.
    """

    entries: LinearMap
    pairs: Coupling
    kernel: PairKernel
    sources: Sources
    self_resistance: float
    root_intensity: FarField  # its squared modulus integrates over the sphere to conj(w)·R w

    def __post_init__(self) -> None:
        self.shape = self.entries.shape

    def apply(self, weights: Complexes) -> Complexes:
        return self.entries.apply(weights)

    def apply_transposed(self, values: Complexes) -> Complexes:
        return self.apply(values)

    def matrix(self) -> Complexes:
        return self.entries.matrix()

    def quadratic_form(self, weights: Complexes, request: Request) -> Floats:
        uncoupled = self.self_resistance * np.vecdot(weights, weights).real
        for method, plan in ranked(self._candidates(weights, request), request.method):
            record("power", method, plan.detail)
            form, error = plan.run()
            if np.all(error * uncoupled <= request.tolerance * form):
                return form
            if np.max(error) <= 10 * PAIR_ERROR:  # no other way would do better
                break
        return self._cured(form, weights, error * uncoupled, request.tolerance)

    def steered_form(
        self, positions: Floats, shading: Complexes, toward: Floats, request: Request
    ) -> Floats | None:
        if len(toward) < _MANY_BEAMS or not self.sources.point_set.holds(positions):
            return None
        stand_in = np.broadcast_to(shading, (len(toward), len(shading)))
        if next(ranked(self._candidates(stand_in, request), request.method))[0] != "pairs":
            return None
        form = steered_pair_sum(self.kernel, self.sources.point_set.points, shading, toward)
        noise = PAIR_ERROR * self.self_resistance * np.vdot(shading, shading).real
        if not noise <= request.tolerance * form.min():
            return None
        record("power", "pairs")
        return form

    def _candidates(self, weights: Complexes, request: Request) -> list[Candidate[_Form]]:
        point_set, n_beams = self.sources.point_set, len(weights)
        per_pair = (55 if self.sources.face else 24) + 2.5 * n_beams
        by_pairs: Plan[_Form] = Plan(
            costs.multiply_adds(len(point_set) ** 2 / 2 * per_pair),
            0,
            partial(self._by_pairs, weights),
        )
        least_lags = self.pairs.search_seconds("lattice") + n_beams * costs.fft(2 * len(point_set))
        least_quadrature = point_set.box_seconds + 1.2e-3 + (4e-7 + 1e-7 * n_beams) * len(point_set)
        work = work_for(request.tolerance / 3, n_beams)
        least_grid = self.pairs.least_grid_seconds(work)
        return [
            Candidate("pairs", by_pairs.seconds, lambda: by_pairs),
            Candidate("lattice", least_lags, partial(self._by_lags, weights, request)),
            Candidate(
                "quadrature", least_quadrature, partial(self._by_quadrature, weights, request)
            ),
            Candidate("quadrature", least_quadrature, partial(self._by_grid, weights, request)),
            Candidate("grid", least_grid, partial(self._by_convolution, weights, work)),
        ]

    def _by_pairs(self, weights: Complexes) -> tuple[Floats, float]:
        form = pair_sum(self.kernel, self.sources.point_set.points, self.sources.weights(weights))
        return form * (self.shape[0] / len(self.sources.point_set)), PAIR_ERROR

    def _by_lags(self, weights: Complexes, request: Request) -> Plan[_Form]:
        lags, k = self.pairs.convolution, self.sources.wavenumber
        places = self.pairs.symmetries.places
        places.require_within(lags.deviation, k, request.tolerance)

        def run() -> tuple[Floats, float]:
            form, rounding = lags.quadratic_form(weights)
            moved = k * lags.deviation if lags.deviation > places.slack(k, 0) else 0
            return form, max(rounding / self.self_resistance, PAIR_ERROR) + moved

        seconds = lags.set_up_seconds + len(weights) * 0.7 * lags.product_seconds
        return Plan(seconds, lags.n_bytes, run, str(lags))

    def _by_quadrature(self, weights: Complexes, request: Request) -> Plan[_Form]:
        point_set, digits = self.sources.point_set, request.digits + 3
        rule = self.sources.rule(digits)
        if rule.size > MAX_DIRECTIONS:
            raise Unsuited(f"it would take {rule.size:.0e} directions")
        n_blocks = math.ceil(rule.size / directions_at_a_time(len(point_set)))
        waves = RuleWaves(rule, self.sources.wavenumber, n_blocks)
        pattern = Summation(
            point_set, waves, self.sources.weights(weights), Request(tolerance=request.tolerance)
        )
        seconds = 5e-4 + n_blocks * seconds_for(pattern)
        seconds += rule.size * (
            _PER_DIRECTION * (2 if self.sources.face else 1) + 4 * costs.PASS * len(weights)
        )

        def run() -> tuple[Floats, float]:
            return self._integral(rule, weights, request.tolerance), 10**-digits

        return Plan(seconds, 150.0 * waves.count, run, f"{rule.size} directions")

    def _by_grid(self, weights: Complexes, request: Request) -> Plan[_Form]:
        point_set, k, face, feed = self.sources
        if face is not None or feed is not None:
            raise Unsuited("the elements are not single isotropic sources")
        return flat_power(point_set, k, self.self_resistance, weights, request.tolerance)

    def _by_convolution(self, weights: Complexes, work: Work) -> Plan[_Form]:
        grid = self.pairs.on_grid(work)

        def run() -> tuple[Floats, Floats]:
            form, errors = grid.quadratic_form(weights)
            uncoupled = self.self_resistance * np.vecdot(weights, weights).real
            return form, errors / np.maximum(uncoupled, np.finfo(float).tiny)

        return Plan(grid.seconds, grid.n_bytes, run, str(grid))

    def _integral(self, rule: SmoothRule, weights: Complexes, tolerance: float) -> Floats:
        block = directions_at_a_time(len(self.sources.point_set))
        return integrate_intensity(self.root_intensity, rule, weights, tolerance, block)

    def _cured(self, form: Floats, weights: Complexes, noise: Floats, tolerance: float) -> Floats:
        rule = self.sources.rule(ALL_DIGITS)
        work = rule.size * (
            len(self.sources.point_set) + 100
        )  # a direction costs as much as 100 terms
        curable = min((error for most, error in _WORK_FOR_ERROR if work <= most), default=None)
        if curable is not None and np.any(redo := noise > max(curable, tolerance) * form):
            record("power", "quadrature", f"again for {redo.sum()} beams whose weights cancel")
            form[redo] = self._integral(rule, weights[redo], min(tolerance, 1e-12))
        if curable is None and np.any(noise > max(_WARN_AT_ERROR, tolerance) * form):
            warn_accuracy(
                "the weights are so superdirective that the radiated power has lost its digits, "
                "and the array is too many wavelengths across to integrate its far field instead"
            )
        return np.maximum(form, 0)
