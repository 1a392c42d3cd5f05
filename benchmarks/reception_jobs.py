"""Noise gain, tolerances, adaptation and re-shading. Errors of gains and levels are in dB."""

from functools import partial

import numpy as np

import hydro

from . import reception_peers as peers
from .inputs import FREQUENCY, TOWARD, K, ball, steering
from .measure import Job, Row, race
from .peers import Complexes, Floats

TOWED, SHADING = hydro.layouts.line(64, 0.25, "y"), hydro.window(("chebwin", 30), 64)
KY, AHEAD, DEAD = 2 * K * TOWED.positions[:, 1], [1, 0, 0], [10, 31, 45]


def surface_gain() -> Job:
    positions = ball(4096)

    def gain() -> float:
        beam = hydro.steer(hydro.Array(positions), FREQUENCY, TOWARD)
        return hydro.array_gain_db(beam, hydro.noise.Surface())

    peer = partial(peers.surface_gain_db, K * positions, steering(positions), TOWARD)
    exact = peer(transform=False)
    rows = [
        Row("hydro", gain),
        Row("Gauss rings in NumPy", partial(peer, transform=False)),
        Row("the same on finufft", partial(peer, transform=True), 1),
    ]
    title = "Gain in surface noise, 4,096 points in the ball"
    return title, race(rows, lambda value: abs(value - exact))


def trials() -> Job:
    size, count = 0.05, 10_000
    errors = hydro.Errors(size, np.degrees(size))
    sizes, phases = (
        stream.standard_normal((200, 64)) for stream in np.random.default_rng(0).spawn(2)
    )
    built = SHADING * (1 + size * sizes) * np.exp(1j * size * phases)
    exact = hydro.lobes(hydro.Beam(TOWED, 3000, AHEAD, built)).sidelobe_db

    def levels() -> Floats:
        return hydro.monte_carlo(
            hydro.steer(TOWED, 3000, AHEAD, SHADING), errors, count
        ).sidelobe_db

    rows = [
        Row("hydro, with width, pointing and DI too", levels, most_megabytes=300),
        Row(
            "batched matrix product",
            partial(peers.peak_sidelobes_db, KY, SHADING, size, count),
            3,
        ),
    ]
    race(rows, lambda values: float(np.abs(values[:200] - exact).max()))
    return "Highest side lobe of a 64-element line in 10,000 trials", rows


def adaptation() -> Job:
    rng = np.random.default_rng(0)
    snapshots, wanted = rng.normal(size=(10**6, 64)).view(complex), rng.normal(size=32)
    reference, by_channel = snapshots @ wanted, snapshots.T.copy()

    def adapt(recording: Complexes) -> Complexes:
        return hydro.adaptive.Canceller(np.zeros(32), 0.5).run(recording, reference)[1].weights

    rows = [
        Row("hydro", partial(adapt, snapshots.T)),
        Row("hydro, stored channel by channel", partial(adapt, by_channel)),
        Row("NumPy loop", partial(peers.cancel, snapshots, reference, 0.5), 50),
        Row("reading the recording once", snapshots.view(float).max, checked=False),
    ]
    race(rows, lambda weights: float(np.abs(weights - wanted).max()))
    return "1,000,000 adaptive steps on 32 channels", rows


def reshading() -> Job:
    width, alive = 6.0, np.delete(np.arange(64), DEAD)
    edge = np.sin(np.radians(width / 2))
    peer = partial(peers.cvxpy_minimax, KY[alive], edge, 10 * np.log10(61) - 10)
    terms = np.exp(1j * np.outer(np.linspace(edge, 1, 20_000), KY[alive]))

    def level_db(weights: Complexes) -> float:
        return 20 * np.log10(
            max(np.abs(terms @ weights).max(), np.abs(terms.conj() @ weights).max())
        )

    def reshade() -> Complexes:
        beam = hydro.steer(TOWED, 3000, AHEAD, SHADING)
        return hydro.reshade(beam, DEAD, mainlobe_width=width).weights[alive]

    best = level_db(peer(400))
    rows = [
        Row("hydro", reshade),
        Row("cvxpy on Clarabel, 64 directions to a lobe", partial(peer, 64)),
    ]
    return "Re-shading that line after three failures", race(
        rows, lambda w: abs(level_db(w) - best)
    )


JOBS = (surface_gain, trials, adaptation, reshading)
