"""Placing elements, beside differential evolution that is given a hundred times as long.

The peer has hydro's compiled pattern and hydro's starts. Each row names the level that it reached.
"""

import math
import time
from collections.abc import Callable

import numpy as np
from scipy.optimize import Bounds, OptimizeResult, differential_evolution
from scipy.spatial.distance import pdist

from hydro import design
from hydro._antennas.placing.annulus import Annulus
from hydro._antennas.placing.figures import peak_on
from hydro._antennas.placing.gaps import tapered_gaps
from hydro._antennas.placing.outline import Outline
from hydro._antennas.placing.packing import settled
from hydro._antennas.placing.placement import Placement, width_of
from hydro._antennas.placing.plane import tapered_points
from hydro._basics.types import Floats

from .inputs import FREQUENCY
from .measure import Job, Row, race

GAP, MEMBERS, TIMES = 0.5, 100, 100
# At this order the norm is the peak, and its gradient costs next to nothing.
ORDER = 4096


def evolved(
    cost: Callable[[Floats], float], starts: Floats, bounds: tuple[float, float], seconds: float
) -> Floats:
    end = time.perf_counter() + seconds

    def stop_on_time(intermediate_result: OptimizeResult) -> None:
        if time.perf_counter() > end:
            raise StopIteration

    return differential_evolution(
        cost,
        Bounds(np.full(starts.shape[1], bounds[0]), np.full(starts.shape[1], bounds[1])),
        strategy="currenttobest1bin",
        maxiter=10**9,
        tol=0,
        atol=-1,  # so that only the clock stops it
        init=starts,
        polish=False,
        rng=0,
        callback=stop_on_time,
    ).x


def contest(
    title: str, target: float, place: Callable[[], Placement], evolve: Callable[[float], float]
) -> Job:
    level = place().peak_sidelobe_db
    verdict = f"target {target:g}" + ("" if level <= target else ", missed")
    (ours,) = race([Row(f"hydro: {level:.2f} dB ({verdict})", place, checked=False)], float)
    start = time.perf_counter()
    theirs = evolve(TIMES * ours.seconds)
    seconds = time.perf_counter() - start
    return title, [ours, Row(f"differential_evolution: {theirs:.2f} dB", float, seconds=seconds)]


def on_a_line(count: int, length: float, lobe: float, target: float) -> Job:
    annulus, least = Annulus(count, (length,), lobe / length, 1.0), np.full(count - 1, GAP)

    def points(shares: Floats) -> Floats:
        gaps = GAP + (length - least.sum()) * shares / shares.sum()
        return np.append(0, gaps.cumsum())[:, None]

    def evolve(seconds: float) -> float:
        samples, random = annulus.samples(16), np.random.default_rng(0)
        starts = np.array([tapered_gaps(annulus, least, random) - GAP for _ in range(MEMBERS)])
        best = evolved(
            lambda shares: samples.log_norm(points(shares), ORDER)[0],
            starts / starts.max(),
            (0, 1),
            seconds,
        )
        return peak_on(annulus, points(best)).level_db

    def place() -> Placement:
        width = width_of(annulus.inner)
        return design.place_line(count, length, FREQUENCY, least_gap=GAP, mainlobe_width=width)

    return contest(f"Place {count} elements on {length:g} wavelengths", target, place, evolve)


def place_short_line() -> Job:
    return on_a_line(37, 21.996, 1.25, -21.1)


def place_long_line() -> Job:
    return on_a_line(132, 90.5, 1.285, -26.6)


def place_disc() -> Job:
    count, radius = 100, 4.5
    annulus, outline = Annulus(count, (2 * radius,) * 2, 0.81 / radius, 1.0), Outline(radius, 1.0)
    samples = annulus.samples(6)

    def cost(flat: Floats) -> float:
        points = flat.reshape(-1, 2)
        faults = np.append(GAP - pdist(points), np.hypot(*points.T) - radius)
        return samples.log_norm(points, ORDER)[0] + float(faults.clip(0).sum())

    def evolve(seconds: float) -> float:
        starts = np.array(list(tapered_points(annulus, outline, GAP, MEMBERS, 0)))
        # Members can be blended only if their elements are in a like order: by band, then by angle.
        for points in starts:
            bands = np.argsort(np.argsort(np.hypot(*points.T))) // 10
            points[:] = points[np.lexsort([np.arctan2(*points.T), bands])]
        best = evolved(cost, starts.reshape(MEMBERS, -1), (-radius, radius), seconds)
        fitted = settled(best.reshape(-1, 2), outline, GAP)
        return math.nan if fitted is None else peak_on(annulus, fitted).level_db

    def place() -> Placement:
        width = width_of(annulus.inner)
        return design.place_plane(count, radius, FREQUENCY, least_gap=GAP, mainlobe_width=width)

    return contest("Place 100 elements within 4.5 wavelengths", -29.3, place, evolve)


JOBS = (place_short_line, place_long_line, place_disc)
