"""Time and memory against size, for hydro's own choice, each forced method and the peers."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import hydro

from . import inputs, peers
from .inputs import BAND, FAN, FREQUENCY, FULL_SPHERE, TOWARD, K, steering
from .measure import Row, race
from .peers import Floats

PICTURE = Path("build/scaling.png")
# A contender drops out once its next size would take this long, at the rate it has grown.
_LONGEST_SECONDS = 8.0
# Under this size the methods that win are those that grow faster.
_LEAST_FOR_GROWTH = 1000


@dataclass
class Series:
    title: str
    sizes: list[int]
    positions: Callable[[int], Floats]
    hydro: Callable[[Floats, str], Any]
    methods: list[str]
    peers: dict[str, Callable[[Floats], Any]]
    most_growth: float | None = None  # of hydro's time, for ten times the elements


def _pattern_peers(dimension: int) -> dict[str, Callable[[Floats], Any]]:
    def of(peer: Callable[..., Any], columns: int = 3) -> Callable[[Floats], Any]:
        return lambda at: peer(K * at[:, :columns], steering(at), FULL_SPHERE[:, :columns])

    return {
        "NumPy": of(peers.numpy_pattern),
        "numba": of(peers.numba_polynomial_pattern),
        "finufft": of(peers.finufft_pattern, dimension),
        "phased-array-modeling": of(peers.phased_array_pattern),
    }


def _pattern(positions: Floats, method: str) -> Any:
    return inputs.hydro_pattern(positions, FULL_SPHERE, method)


def _rough_solve(positions: Floats, method: str) -> Any:
    array, forces = hydro.Array(positions, **inputs.PISTON), steering(positions)
    return hydro.solve_velocities(
        array, FREQUENCY, forces, inputs.LOAD, tolerance=1e-6, method=method
    )


def _square(layout: Callable[[int], Floats]) -> Callable[[int], Floats]:
    return lambda count: layout(round(math.sqrt(count)))


def _sizes(largest: int, count: int) -> list[int]:
    return [round(largest / 10 ** (step / 2)) for step in reversed(range(count))]


_SOLVE_PEERS = {"NumPy": lambda at: np.linalg.solve(inputs.loaded_matrix(at), steering(at))}
SERIES = [
    Series(
        "Pattern, ball",
        _sizes(40_960, 7),
        inputs.ball,
        _pattern,
        ["direct", "modes", "nufft"],
        _pattern_peers(3),
    ),
    Series(
        "Pattern, random plane",
        _sizes(10**6, 9),
        inputs.random_plane,
        _pattern,
        ["direct", "modes", "nufft"],
        _pattern_peers(2),
    ),
    Series(
        "Pattern, grid",
        _sizes(10**6, 9),
        _square(inputs.shuffled_grid),
        _pattern,
        ["direct", "lattice", "nufft"],
        _pattern_peers(2),
    ),
    Series(
        "Directivity, random plane",
        _sizes(10**7, 11),
        inputs.random_plane,
        inputs.hydro_directivity,
        ["pairs", "quadrature"],
        {
            "NumPy": lambda at: peers.numpy_directivity(K * at, steering(at), TOWARD),
            "finufft": lambda at: peers.finufft_directivity(K * at, steering(at), TOWARD),
        },
    ),
    Series(
        "Solve, irregular",
        _sizes(10**6, 9),
        _square(inputs.irregular_plane),
        inputs.hydro_solve,
        ["double", "dense", "iterative", "grid"],
        _SOLVE_PEERS,
        most_growth=15,
    ),
    Series(
        "Solve, irregular, to 1e-6",
        _sizes(10**6, 7),
        _square(inputs.irregular_plane),
        _rough_solve,
        ["iterative", "grid"],
        {},
        most_growth=15,
    ),
    Series(
        "Solve, grid",
        _sizes(10**6, 9),
        _square(inputs.shuffled_grid),
        inputs.hydro_solve,
        ["double", "dense", "iterative", "lattice"],
        _SOLVE_PEERS,
    ),
    Series(
        "Directivity, 360 beams x 100 frequencies",
        _sizes(2560, 5),
        partial(inputs.ball, diameter=5),
        inputs.hydro_band,
        ["pairs", "quadrature"],
        {"NumPy": lambda at: peers.numpy_band_directivity(at, K * BAND / FREQUENCY, FAN)},
    ),
]


def _measure(series: Series) -> dict[str, dict[int, Row]]:
    calls = {"hydro": lambda at: series.hydro(at, "auto")}
    calls |= {name: lambda at, name=name: series.hydro(at, name) for name in series.methods}
    calls |= series.peers
    results: dict[str, dict[int, Row]] = {name: {} for name in calls}
    for size in series.sizes:
        positions = series.positions(size)
        rows = [
            Row(name, partial(call, positions))
            for name, call in calls.items()
            if name == "hydro" or _next_seconds(results[name]) < _LONGEST_SECONDS
        ]
        rounds = 1 if _next_seconds(results["hydro"]) > _LONGEST_SECONDS else 2
        for row in race(rows, lambda _: 0.0, rounds, 0.1):
            results[row.code][size] = row
    return results


def _next_seconds(rows: dict[int, Row]) -> float:
    """A contender that has dropped out keeps the estimate that stopped it."""
    times = [row.seconds for row in rows.values()]
    return times[-1] * max(3, times[-1] / times[-2] * 1.3) if len(times) > 1 else 0


def _growth(series: Series, rows: dict[int, Row]) -> str:
    """Sizes rise by √10, so two places on is ten times the elements."""
    factor, size = max(
        (rows[large].seconds / rows[small].seconds, large)
        for small, large in zip(series.sizes, series.sizes[2:], strict=False)
        if small >= _LEAST_FOR_GROWTH or large == series.sizes[-1]
    )
    if series.most_growth is None:
        return f"{factor:.1f}, up to {size:,}"
    verdict = "" if factor <= series.most_growth else ", missed"
    return f"{factor:.1f} of {series.most_growth:g} allowed, up to {size:,}{verdict}"


def _draw(axes: Any, series: Series, results: dict[str, dict[int, Row]]) -> None:
    for name, rows in results.items():
        style: dict[str, Any] = {"linestyle": ":" if name in series.methods else "-", "marker": "."}
        if name == "hydro":
            style |= {"color": "black", "linewidth": 2.5}
        label = f'method="{name}"' if name in series.methods else name
        axes[0].loglog(list(rows), [row.seconds for row in rows.values()], label=label, **style)
        axes[1].loglog(list(rows), [max(row.megabytes or 0, 0.1) for row in rows.values()], **style)
    axes[0].set(title=series.title, xlabel="Elements", ylabel="Seconds")
    axes[1].set(xlabel="Elements", ylabel="Peak memory, MB")
    axes[1].legend(*axes[0].get_legend_handles_labels(), loc="upper left", bbox_to_anchor=(1, 1))


def run() -> None:
    """Print how far the automatic choice falls behind the best forced one, and save the plots."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(13, 3.2 * len(SERIES)), layout="constrained")
    print("\n| Job | Elements | Worst time over the best forced method | Target ", end="")
    print("| Worst time for ten times the elements | At the largest |")
    print("|---|---|---|---|---|---|")
    for series, axes in zip(SERIES, figure.subplots(len(SERIES), 2), strict=True):
        results = _measure(series)
        _draw(axes, series, results)
        ratio, at = max(
            (results["hydro"][size].seconds / row.seconds, size)
            for name in series.methods
            for size, row in results[name].items()
        )
        last = results["hydro"][series.sizes[-1]]
        cells = [
            series.title,
            f"{series.sizes[0]:,} to {series.sizes[-1]:,}",
            f"{ratio:.2f}, at {at:,}",
            "1.5" if ratio <= 1.5 else "1.5, missed",
            _growth(series, results["hydro"]),
            f"{last.seconds:.3g} s, {last.megabytes or math.nan:.0f} MB",
        ]
        print("|", " | ".join(cells), "|", flush=True)
    PICTURE.parent.mkdir(exist_ok=True)
    figure.savefig(PICTURE, dpi=80)
    print(f"\nThe plots are in {PICTURE}.")
