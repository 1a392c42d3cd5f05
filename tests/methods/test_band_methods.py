"""Bands: the compiled one equals the loop over frequencies, and no antenna's `at` is bypassed."""

import pickle
import warnings
import weakref

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import hydro
from hydro import noise
from hydro._operators.structure.mirrors import mirror_orbits
from hydro._radiators.plane import piston_impedance
from hydro_core import _threads, largest_scaled

HERTZ = np.linspace(7e3, 13e3, 9)
TOWARD = hydro.direction([0, 40, 200], [90, 50, 20])
AROUND = hydro.direction(np.linspace(0, 350, 37), np.linspace(-60, 80, 37))
ELEMENT = hydro.VanDyke(4, 0.5, 2.158e9, 500, 2e-8)
DISCS = {"element": hydro.CircularPiston(0.03), "baffle": hydro.RigidPlane()}
SCATTERED = np.random.default_rng(1).uniform(-0.3, 0.3, (11, 3))
PISTONS = hydro.layouts.grid(5, 4, 0.075, **DISCS)
LOADED = {
    "pistons": PISTONS,
    "touching, turned and moved": hydro.layouts.grid(4, 4, 0.06, **DISCS)
    .rotated([1, 2, 0], 15)
    .moved([3, -2, 1]),
    "irregular pistons": PISTONS.without([0, 7]),
    "one piston": hydro.Array([[0, 0, 0]], **DISCS),
    "spheres": hydro.Array(SCATTERED, hydro.PulsatingSphere(0.003)),
}
ARRAYS = LOADED | {
    "points": hydro.Array(SCATTERED + 5),
    "coincident points": hydro.Array(SCATTERED[[0, 1, 1, 2]]),
    "points in a plane": hydro.Array(SCATTERED * [1, 1, 0], baffle=hydro.RigidPlane()),
}


class Looped:
    """The same antenna without a band of its own; `__getattr__` must not bring that back."""

    def __init__(self, antenna):
        self.antenna, self.asked = antenna, []

    def at(self, frequency):
        self.asked.append(frequency)
        return self.antenna.at(frequency)

    def __getattr__(self, name):
        return getattr(vars(self).get("antenna"), name)


def assert_close(found, expected, tolerance=1e-12):
    assert_allclose(found, expected, rtol=0, atol=tolerance * np.nanmax(np.abs(expected)))


def both(analysis, array, tolerance=1e-12):
    assert array.band(HERTZ).vectorised
    assert_close(analysis(array), analysis(Looped(array)), tolerance)


def complex_normal(*shape):
    return np.random.default_rng(2).standard_normal((*shape, 2)).view(complex)[..., 0]


@pytest.mark.parametrize("name", ARRAYS)
@pytest.mark.parametrize("kind", ["steered", "shaded", "given"])
def test_beams_equal_the_loop(name, kind):
    def beam(antenna):
        shading = 1e-200 * (2 + complex_normal(3, len(ARRAYS[name])) / 3)
        make = hydro.Beam if kind == "given" else hydro.steer
        return make(antenna, HERTZ[:, None], TOWARD, 1.0 if kind == "steered" else shading)

    for analysis in (
        lambda one: one.weights,
        hydro.directivity,
        lambda one: hydro.far_field(one, AROUND),
        lambda one: hydro.pattern(one, AROUND),
        lambda one: hydro.pattern(one, AROUND[30], reference=TOWARD[::-1]),
    ):
        both(lambda antenna, analysis=analysis: analysis(beam(antenna)), ARRAYS[name])


@pytest.mark.parametrize("name", ["points", "spheres", "pistons"])
def test_gains_equal_the_loop(name):
    wave = noise.PlaneWave(AROUND[30])
    fields = [noise.Isotropic(), noise.Uncorrelated(), wave, 3 * wave + noise.Isotropic()]
    if name != "pistons":
        fields += [noise.Surface(2), noise.Zone(-20, 35), noise.Horizontal()]
    for field in fields:

        def gain(antenna, field=field):
            beam = hydro.steer(antenna, HERTZ[:, None], TOWARD)
            return [hydro.array_gain_db(beam, field, signal=signal) for signal in (None, wave)]

        both(gain, ARRAYS[name], 1e-11)


@pytest.mark.parametrize("name", LOADED)
def test_coupling_equals_the_loop(name):
    array, hertz = LOADED[name], HERTZ[[3, 3, *range(9), 0], None]
    values = complex_normal(2, len(array))
    both(lambda antenna: hydro.impedance_matrix(antenna, hertz), array)
    both(lambda antenna: hydro.active_impedance(antenna, hertz, values), array)
    both(lambda antenna: hydro.radiated_power(antenna, hertz, values), array)
    both(lambda antenna: hydro.radiated_power(antenna, hertz, lambda r: 9 + r[:, 0]), array)
    for load in (500 + 300j, 0, 900 + 100 * values):
        both(lambda one, load=load: hydro.solve_velocities(one, hertz, values, load), array)


TUNED = 1 / ((2 * np.pi * HERTZ[4]) ** 2 * 2e-8)
WIRINGS = [
    None,
    hydro.Wiring(series_inductance=TUNED, open=[3], shorted=[4]),
    hydro.Wiring(cable_impedance=lambda f: 5 + 1e-3j * f, cable_capacitance=1e-9),
    hydro.Wiring(np.arange(20) // 4, amplifier_impedance=20, parallel_inductance=3e-3, coil_q=30),
    hydro.Wiring(np.arange(20) % 4, "series", amplifier_impedance=[10, 20, 30, 40], open=[1]),
]


@pytest.mark.parametrize("wiring", WIRINGS)
@pytest.mark.parametrize("source", ["voltages", "currents"])
def test_drives_equal_those_of_single_frequencies(wiring, source):
    def figures(frequency):
        result = hydro.drive(
            PISTONS, ELEMENT, frequency, toward=TOWARD, wiring=wiring, **{source: 2}
        )
        names = ("velocities", "forces", "currents", "source_voltages", "source_currents", "losses")
        return [
            *(getattr(result, name) for name in names),
            result.source_level(),
            result.source_level(AROUND[20:]),
            result.margins(10, current=1).headroom_db,
            result.uncoupled.velocities,
            hydro.directivity(result.beam()),
        ]

    singles = zip(*map(figures, HERTZ[::4]), strict=True)
    for found, expected in zip(figures(HERTZ[:, None]), singles, strict=True):
        assert_close(found[::4], expected, 1e-11)


def test_a_coil_that_is_tuned_out_costs_extra_solves_only_there():
    with hydro.methods_used() as used:
        result = hydro.drive(PISTONS, ELEMENT, HERTZ, 1, wiring=WIRINGS[1])
    assert [one.job for one in used].count("solve") == 2
    assert result.source_level(np.empty((0, 3))).shape == (9, 0)


def test_the_other_drives_equal_the_loop():
    staves = WIRINGS[3]
    for analysis in (
        lambda one: hydro.drive_with_spread(one, ELEMENT, HERTZ, 1, q=0.1, trials=2).velocities,
        lambda one: hydro.drive_for_velocities(one, ELEMENT, HERTZ, 0.1).voltages,
        lambda one: hydro.receive(one, ELEMENT, HERTZ, TOWARD, load=1e3, wiring=staves).voltages,
    ):
        both(analysis, PISTONS, 1e-11)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.tuples(*[st.integers(1, 5)] * 3), st.floats(2, 88) | st.just(0), st.integers(0, 9))
def test_mirror_blocks_solve_the_whole_system(counts, angle, seed):
    cells = np.random.default_rng(seed).permutation(np.indices(counts).reshape(3, -1).T)
    array = hydro.Array(cells * [0.07, 0.08, 0.09], hydro.PulsatingSphere(0.002))
    array = array.rotated([0, 0, 1], angle) if angle > 7 else array
    forces = complex_normal(9, 2, len(array))
    forces[:, 1] = 1  # is even in every mirror
    matrices = np.array([hydro.impedance_matrix(array, one) for one in HERTZ])
    band = array.band(HERTZ)
    assert_close(band.forces(forces), forces @ matrices)
    assert_close(band.solve(3, forces) @ (matrices + 3 * np.eye(len(array))), forces)


def test_mirrors_are_found_only_where_they_are_exact():
    assert mirror_orbits(PISTONS.positions).shape == (4, 6)
    assert mirror_orbits(PISTONS.rotated([1, 2, 3], 25).positions).shape == (4, 6)
    assert len(mirror_orbits(hydro.layouts.ring(17, 1.0).positions)) == 2
    assert len(mirror_orbits(PISTONS.positions + 1e-13 * np.eye(20, 3))) == 1


def test_the_tables_in_ka_equal_the_integral():
    ka = np.array([1e-4, 0.03, 0.9, 1.999, 2, 3.3, 5.9])
    for one, series in zip(ka, piston_impedance.mutual_envelopes(ka), strict=True):
        exact = piston_impedance._series(one)[: len(series)]
        assert_close(series, exact, 2e-14)
        assert_close(series.imag, exact.imag, 1e-11)


def test_a_line_has_its_closed_form():
    k, lags = 2 * np.pi * HERTZ[:, None] / 1500, np.arange(1, 40)
    expected = 40**2 / (40 + 2 * ((40 - lags) * np.sinc(k * 0.06 * lags / np.pi)).sum(axis=1))
    with hydro.methods_used() as used:
        found = hydro.directivity(hydro.steer(hydro.layouts.line(40, 0.06), HERTZ, [0, 0, 1]))
    assert_allclose(found, expected, rtol=1e-13)
    assert [(one.job, one.method) for one in used] == [("power", "pairs")]


@pytest.mark.parametrize("name", ["points", "coincident points", "spheres", "points in a plane"])
def test_one_beam_at_many_frequencies_equals_the_loop(name):
    hertz, shading = np.linspace(7e3, 13e3, 45), 2 + complex_normal(len(ARRAYS[name])) / 3
    toward = hydro.direction(np.arange(45), 30)
    both(lambda one: hydro.directivity(hydro.steer(one, hertz, toward, shading)), ARRAYS[name])


def test_band_means_equal_the_loop():
    ends, field = (7e3, 13e3), noise.Isotropic() + noise.Uncorrelated()
    shading = np.outer([1, 1e3, 1e-3], np.linspace(1, 2, 20))
    both(lambda one: hydro.band_pattern(one, ends, TOWARD, AROUND, shading), PISTONS, 1e-8)
    both(lambda one: hydro.band_gain_db(one, ends, TOWARD, field, shading), PISTONS, 1e-8)


@pytest.mark.parametrize("scale", [1, 1e-200, 1e200])
def test_the_worst_element_is_found_at_any_scale(scale):
    values, limits = complex_normal(300, 7), 1 + np.arange(2100).reshape(300, 7) % 5
    for own in (limits, limits[:1]):
        assert_array_equal(largest_scaled(scale * values, 1 / own), (abs(values) / own).argmax(1))


def test_a_stack_may_have_its_frequencies_on_any_axis():
    expected = hydro.directivity(hydro.steer(PISTONS, HERTZ[:, None], TOWARD))
    assert_close(hydro.directivity(hydro.steer(PISTONS, HERTZ, TOWARD[:, None])), expected.T)
    assert_close(hydro.directivity(hydro.steer(PISTONS, HERTZ[::-1, None], TOWARD)), expected[::-1])
    square = hydro.steer(PISTONS, HERTZ.reshape(3, 1, 3), TOWARD[:, None])
    assert_close(hydro.directivity(square), expected.reshape(3, 3, 3).swapaxes(1, 2))


def test_a_named_method_is_used():
    with hydro.methods_used() as used:
        hydro.solve_velocities(PISTONS, HERTZ, 1, 500, method="dense")
        hydro.radiated_power(PISTONS, HERTZ, 1, method="lattice")
    assert [one.method for one in used] == ["dense"] * 9 + ["lattice"] * 9


def test_weights_that_cancel_keep_their_digits():
    line, hertz = hydro.layouts.line(3, 0.01), np.geomspace(1, 1e5, 12)
    beams = [hydro.Beam(one, hertz, [1, 0, 0], [1, -2, 1]) for one in (line, Looped(line))]
    assert_allclose(*map(hydro.directivity, beams), rtol=1e-11)
    assert_allclose(hydro.directivity(beams[0])[:3], 5, rtol=1e-7)
    assert_allclose(*(hydro.array_gain_db(one, noise.Surface()) for one in beams), atol=1e-8)
    assert_close(*(hydro.pattern(one, AROUND) for one in beams))


def messages(analysis, antenna):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        analysis(antenna)
    return {str(one.message) for one in caught}


def test_warnings_still_come():
    def spheres(radius, pitch):
        return hydro.layouts.line(3, pitch, element=hydro.PulsatingSphere(radius))

    def cancelling(antenna, hertz=HERTZ / 100):
        return hydro.Beam(antenna, hertz, [1, 0, 0], [1, -2, 1])

    close, low = spheres(0.004, 0.01), HERTZ / 100
    matrices = hydro.impedance_matrix(Looped(spheres(0.002, 0.01)), low)
    resonant = -1j * np.linalg.eigvalsh(matrices.imag)[:, :1]
    for text, array, analysis in [
        ("210 dB", hydro.layouts.line(3, 1e-6), lambda one: hydro.directivity(cancelling(one))),
        ("weights cancel", close, lambda one: hydro.far_field(cancelling(one), AROUND)),
        ("weights cancel", close, lambda one: hydro.radiated_power(one, low, [1, -2, 1])),
        ("the field may", spheres(0.02, 0.05), lambda one: hydro.steer(one, HERTZ, TOWARD[0])),
        ("mutual", spheres(0.01, 0.2), lambda one: hydro.drive(one, ELEMENT, HERTZ, 1)),
        (
            "sharp resonance",
            spheres(0.002, 0.01),
            lambda one: hydro.solve_velocities(one, low, [1, 0, 0], resonant),
        ),
        (
            "from behind",
            PISTONS,
            lambda one: hydro.array_gain_db(
                hydro.steer(one, HERTZ, TOWARD[0]), noise.PlaneWave([0, 0, -1])
            ),
        ),
    ]:
        found = messages(analysis, array)
        assert any(text in message for message in found), text
        assert found <= messages(analysis, Looped(array))


def test_refusals_still_come():
    own = hydro.impedance_matrix(LOADED["one piston"], HERTZ)[:, 0]
    with pytest.raises(ValueError, match="singular"):
        hydro.solve_velocities(LOADED["one piston"], HERTZ, 1, -own)
    with pytest.raises(ValueError, match="no impedance"):
        hydro.impedance_matrix(ARRAYS["points"], HERTZ)
    with pytest.raises(ValueError, match="check the units"):
        hydro.steer(ARRAYS["points"], np.geomspace(1, 1e14, 9), TOWARD[0])
    with pytest.raises(ValueError, match=r"beam\[0\] has a null"):
        hydro.pattern(hydro.steer(PISTONS, HERTZ, [0, 0, -1]), AROUND)
    for band in (PISTONS.band(HERTZ), hydro.Band(PISTONS, HERTZ)):
        with pytest.raises(ValueError, match=r"shape \(9, B, 20\)"):
            band.power(np.ones((9, 20)))
        with pytest.raises(ValueError, match="loads must broadcast"):
            band.solve([1, 2], np.ones((9, 1, 20)))
        with pytest.raises(ValueError, match="finite"):
            band.forces(np.full((9, 1, 20), np.nan))


def test_threads_change_no_bit():
    def results(count):
        _threads.set_count(count)
        result = hydro.drive(
            PISTONS, ELEMENT, np.linspace(7e3, 13e3, 300)[:, None], 1, toward=TOWARD
        )
        beam = result.beam()
        return result.velocities, hydro.directivity(beam), hydro.far_field(beam, AROUND)

    before = _threads.count()
    try:
        for one, three in zip(results(1), results(3), strict=True):
            assert_array_equal(one, three)
    finally:
        _threads.set_count(before)


def test_beams_and_drives_pickle_and_own_their_input():
    shading = np.ones(20, dtype=complex)
    beam = hydro.steer(PISTONS, HERTZ, TOWARD[1], shading)
    expected, shading[0] = hydro.directivity(beam), 5
    assert_array_equal(hydro.directivity(pickle.loads(pickle.dumps(beam))), expected)
    result = hydro.drive(PISTONS, ELEMENT, HERTZ, 1, toward=TOWARD[1])
    assert_array_equal(pickle.loads(pickle.dumps(result)).source_level(), result.source_level())


def test_a_drive_builds_its_radiators_once():
    antenna = Looped(PISTONS)
    result = hydro.drive(antenna, ELEMENT, HERTZ[[2, 0, 1, 0]], 1, toward=TOWARD[0])
    result.margins(10)
    result.uncoupled.source_level(AROUND)
    hydro.directivity(result.beam())
    assert sorted(antenna.asked) == HERTZ[:3].tolist()


def test_a_large_band_frees_its_radiators():
    band = hydro.layouts.line(1000, 0.06).band(HERTZ)
    made = [weakref.ref(radiator) for radiator in band]
    assert sum(one() is not None for one in made) <= 2


def test_an_overridden_at_is_never_bypassed():
    class Doubled(hydro.Array):
        def at(self, frequency):
            return hydro.Array(2 * self.positions).at(frequency)

    class Named(hydro.Array):
        def band(self):
            return "X"

    def directivity(antenna):
        return hydro.directivity(hydro.steer(antenna, HERTZ, TOWARD[1]))

    assert_close(directivity(Doubled(SCATTERED)), directivity(hydro.Array(2 * SCATTERED)))
    assert_close(directivity(Named(SCATTERED)), directivity(hydro.Array(SCATTERED)))


def test_a_mapped_band_shares_the_radiators():
    antenna = Looped(PISTONS)
    band = hydro.Band(antenna, HERTZ, may_resonate=False)
    same = band.mapped(lambda radiator: radiator)
    assert list(same) == list(band) and same.part([4])[0] is band[4]
    assert len(antenna.asked) == 9
    assert not same.may_resonate and band.mapped(lambda one: one, may_resonate=True).may_resonate


def resonance(frequency):
    return 1 / (1 + 60j * (frequency / 1.1e3 - 1.1e3 / frequency))


def test_an_own_at_may_resonate_although_its_radiator_is_an_arrays():
    positions = hydro.layouts.line(4, 0.6).positions

    class Resonant:
        def at(self, frequency):
            element = hydro.CustomPattern(lambda u: np.full(len(u), resonance(frequency)))
            return hydro.Array(positions, element, normals=[0, 0, 1]).at(frequency)

    directions, hertz = hydro.direction([20, 50, 70], 0), np.linspace(700, 1600, 20_001)
    sums = np.exp(2j * np.pi / 1500 * hertz[:, None, None] * (directions @ positions.T)).sum(axis=2)
    powers = np.abs(resonance(hertz)) ** 2
    expected = np.sqrt(np.trapezoid(powers * np.abs(sums.T) ** 2) / np.trapezoid(16 * powers))
    assert_allclose(
        hydro.band_pattern(Resonant(), (700, 1600), [0, 1, 0], directions), expected, rtol=1e-6
    )
    element = hydro.CustomPattern(
        lambda u, f: resonance(f) + 0 * u[:, 0], varies_with_frequency=True
    )
    array = hydro.Array(positions, element, normals=[0, 0, 1])
    assert_allclose(hydro.band_pattern(array, (700, 1600), [0, 1, 0], directions), expected, 1e-6)
    assert not PISTONS.band(HERTZ).may_resonate


def test_margins_take_depths_from_the_sea_surface():
    surface = hydro.SoftPlane((0, 0, -1), (0, 0, 1))
    array = hydro.Array([[0, 0, -2], [0, 0, -9]], hydro.PulsatingSphere(0.003), surface)
    result = hydro.drive(array, ELEMENT, HERTZ[:2], 100)
    assert_allclose(result.margins().headroom_db, result.margins([3, 10]).headroom_db, rtol=1e-14)
    loudest = hydro.loudest_drive(array, ELEMENT, 1e4, hydro.direction(0, -30))
    assert abs(loudest.margins([3, 10]).headroom_db) < 1e-9


def test_what_a_surface_absorbs_is_not_radiated():
    class Lossy(hydro.Radiator):
        absorbs = True

        def __init__(self, inner):
            self.frequency, self.medium, self.positions = (
                inner.frequency,
                inner.medium,
                inner.positions,
            )
            self.resistance, self._inner = inner.resistance, inner

        def far_field(self, directions):
            return self._inner.far_field(directions)

        def impedance(self):
            return np.asarray(self._inner.impedance()) + 700 * np.eye(20)

    class Lined:
        def at(self, frequency):
            return Lossy(PISTONS.at(frequency))

    coupled = hydro.drive(Lined(), ELEMENT, HERTZ[:2], 1, toward=TOWARD[1])
    for result in (coupled, coupled.uncoupled):
        absorbed = 700 * np.sum(np.abs(result.velocities) ** 2, axis=-1) / 2
        assert_allclose(result.radiated_power + absorbed + result.losses, result.input_power)
