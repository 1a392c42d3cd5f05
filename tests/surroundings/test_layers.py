"""Plane waves on layers, against matrix exponentials in many digits and the flux of power."""

import pickle
from dataclasses import replace

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from linings import AIR, COATED_PLATE, COATING, PLATE, ROCK, RUBBER, SAND, STEEL
from numpy.testing import assert_allclose, assert_array_equal

import hydro
from hydro import Layers, Material, Medium
from hydro._radiators.surfaces.surface import checked_surface, reaction

WATER = Medium()


def propagated(layers, frequency, cosine):
    """R and T of solids, from the equations of motion for (u_x, u_z, stress zz, stress xz)."""
    with mpmath.workdps(200):
        omega, cosine = 2 * mpmath.pi * frequency, mpmath.mpmathify(cosine)
        slope = -1j * omega / 1500 * mpmath.sqrt(1 - cosine**2)  # d/dx
        if layers.backing is None:
            states = mpmath.matrix([[1, 0], [0, 1], [0, 0], [0, 0]])
        elif layers.backing == "rigid":
            states = mpmath.matrix([[0, 0], [0, 0], [1, 0], [0, 1]])
        else:
            fluid = layers.backing
            q = mpmath.sqrt(omega**2 / fluid.sound_speed**2 / (1 + 1j * fluid.loss) + slope**2)
            q = -q if mpmath.im(q) > 0 else q
            states = mpmath.matrix([[1, 0], [0, q], [0, -1j * fluid.density * omega**2], [0, 0]])
        last = states[2, :]
        for thickness, one in reversed(layers.layers):
            rho = mpmath.mpf(one.density)
            m = rho * mpmath.mpf(one.sound_speed) ** 2 * mpmath.mpc(1, one.loss)
            mu = rho * mpmath.mpf(one.shear_speed) ** 2 * mpmath.mpc(1, one.shear_loss)
            across, inertia = -slope * (m - 2 * mu) / m, -rho * omega**2
            stretch = inertia - slope**2 * 4 * mu * (m - mu) / m
            rates = [
                [0, -slope, 0, 1 / mu],
                [across, 0, 1 / m, 0],
                [0, inertia, 0, -slope],
                [stretch, 0, across, 0],
            ]
            states = mpmath.expm(-thickness * mpmath.matrix(rates)) * states
        mix = mpmath.matrix([states[3, 1], -states[3, 0]])
        pressure, velocity = -(states * mix)[2], 1.5e6j * omega * (states * mix)[1]
        incident = (pressure + velocity / cosine) / 2
        return complex(pressure / incident - 1), complex(-(last * mix)[0] / incident)


@pytest.mark.parametrize(
    ("layers", "frequency", "angle", "expected"),
    [
        (PLATE, 3000, 30, -0.15618152 + 0.98744900j),
        (COATED_PLATE, 3000, 30, -0.94726544 + 0.03494568j),
        (Layers([(0.02, RUBBER)], ROCK), 10e3, 30, 0.23652588 - 0.33677912j),
        (Layers([], SAND), 1000, 60, 0.54431999 + 0.05585408j),
    ],
)
def test_reference_reflections(layers, frequency, angle, expected):
    assert abs(layers.reflection(frequency, angle) - expected) < 1e-8


def test_reference_evanescent_wave_and_window():
    evanescent = reaction(COATED_PLATE, 3000, WATER, -2j).reflection(-2j)
    assert abs(evanescent - (-1.0777833 - 0.2312276j)) < 1e-7
    window = Layers([(0.003, STEEL)], WATER)
    assert abs(window.transmission(30e3, 30) - (0.38005253 - 0.48772169j)) < 1e-8
    assert_allclose(20 * np.log10(abs(window.transmission(30e3))), -5.0, atol=0.05)


@pytest.mark.parametrize(
    ("layers", "frequency", "cosine"),
    [
        (COATED_PLATE, 3000, 0.01 - 300j),
        (COATED_PLATE, 1, 1e-4 - 2000j),
        (COATED_PLATE, 30e3, 1e-9),
        (Layers([(0.5, STEEL)], WATER), 50e3, 0.5),
        (Layers([(0.02, COATING), (0.001, STEEL)], "rigid"), 2000, 0.3),
        (Layers([(0.002, STEEL), (0.02, RUBBER)]), 20, 1),
    ],
)
def test_thick_thin_and_evanescent_layers_keep_their_digits(layers, frequency, cosine):
    found = layers._coefficients(frequency, cosine, WATER)
    assert_allclose(found, propagated(layers, frequency, cosine), rtol=2e-10, atol=1e-190)


@pytest.mark.parametrize("speed", [5900, 3200])
def test_a_lossless_layer_at_its_critical_angle(speed):
    layers = Layers([(0.05, Material(5900, 7850, 3200))], WATER)
    cosine = np.sqrt(1 - (1500 / speed) ** 2)
    found = layers._coefficients(20e3, cosine, WATER)
    assert_allclose(found, propagated(layers, 20e3, cosine), atol=1e-8)


lossless = st.builds(
    lambda speed, density, share: Material(speed, density, speed * share),
    st.floats(100, 7000),
    st.floats(100, 9000),
    st.one_of(st.just(0), st.floats(0.03, 0.8)),
)
stacks = st.lists(st.tuples(st.floats(1e-4, 0.3), lossless), max_size=4)
waves = st.floats(1, 5).map(lambda x: 10**x), st.integers(0, 8999).map(lambda x: x / 100)


@given(stacks, *waves)
def test_a_lossless_window_keeps_the_power_and_is_reciprocal(stack, frequency, angle):
    window, turned = Layers(stack, WATER), Layers(stack[::-1], WATER)
    through = window.transmission(frequency, angle)
    assert_allclose(abs(window.reflection(frequency, angle)) ** 2 + abs(through) ** 2, 1, rtol=1e-8)
    assert_allclose(turned.transmission(frequency, angle), through, rtol=1e-7, atol=1e-250)


@given(stacks, st.sampled_from([None, "rigid", ROCK, SAND]), *waves)
def test_lossy_layers_are_passive_and_may_be_split(stack, backing, frequency, angle):
    stack = [(depth, replace(one, loss=0.05, shear_loss=0.05)) for depth, one in stack]
    split = [(depth * share, one) for depth, one in stack for share in (0.3, 0, 0.7)]
    whole = Layers(stack, backing).reflection(frequency, angle)
    assert abs(whole) < 1 + 1e-9
    assert abs(Layers(split, backing).reflection(frequency, angle) - whole) < 1e-8


def test_closed_forms_at_normal_and_grazing_incidence():
    hertz = np.array([0.01, 100.0, 40e3])
    k = 2 * np.pi * hertz / 5900
    for backing, expected in ((None, 1j * np.tan(0.02 * k)), ("rigid", -1j / np.tan(0.02 * k))):
        found = Layers([(0.02, Material(5900, 7850, 3200))], backing).impedance(hertz)
        assert_allclose(found, 5900 * 7850 * expected, rtol=1e-8)
    assert Layers([], "rigid").impedance(1000) == np.inf
    assert Layers([]).impedance(1000) == 0
    assert_allclose(PLATE.reflection(3000, 90), -1)
    gap = Layers([(0.3, WATER)], WATER)
    assert_allclose(gap.reflection(3000, [0, 60, 90]), 0, atol=1e-15)
    assert_allclose(gap.transmission(3000, [0, 60, 90]), np.exp(-1.2j * np.pi * np.r_[1, 0.5, 0]))
    assert_allclose(Layers([(0.3, WATER)], "rigid").reflection(3000, 90), 1)


def test_stacks_broadcast_and_threads_change_no_bit(set_threads):
    hertz, angles = np.geomspace(100, 1e5, 60)[:, None], np.linspace(-90, 90, 91)
    set_threads(1)
    alone = COATED_PLATE.reflection(hertz, angles)
    set_threads(3)
    assert_array_equal(COATED_PLATE.reflection(hertz, angles), alone)
    assert alone[7, 20] == COATED_PLATE.reflection(hertz[7, 0], 50)


def test_layers_are_values():
    copy = pickle.loads(pickle.dumps(PLATE))
    assert (copy, hash(copy)) == (Layers([[0.01, STEEL]], Medium(340, 1.2)), hash(PLATE))
    assert all(isinstance(getattr(hydro.materials, n), Material) for n in hydro.materials.__all__)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Layers([(-0.01, STEEL)]), r"thickness of layers\[0\] is -0.01"),
        (lambda: Layers([(0.01, AIR), (np.nan, STEEL)]), r"thickness of layers\[1\] is nan"),
        (lambda: Layers((0.01, STEEL)), r"must be a pair \(thickness, material\)"),
        (lambda: Layers([(STEEL, 0.01)]), "must be a pair"),
        (lambda: Layers(STEEL), "must be a list"),
        (lambda: Layers([(0.01, "steel")]), "hydro.materials.steel"),
        (lambda: Layers([], "soft"), "None for vacuum"),
        (lambda: Material(1500, 1000, loss=-0.1), "would give out power"),
        (lambda: Material(5900, 3200, 7850), "The order is"),
        (lambda: Material(0, 1000), "sound_speed is 0"),
        (lambda: PLATE.reflection(1000, 120), "angle is 120"),
        (lambda: PLATE.impedance([100, -1]), r"frequency\[1\]"),
        (lambda: checked_surface(-1e6 + 1j), "it is active"),
        (lambda: checked_surface("hard"), '"rigid", "soft" or an impedance'),
        (lambda: checked_surface(STEEL), "needs its shape"),
        (lambda: checked_surface([1e6, 2e6]), "give a function of Hz"),
        (lambda: reaction(lambda hertz: np.nan, 50, WATER), "the surface at 50 Hz is"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_shear_loss_that_makes_the_bulk_active_warns():
    with pytest.warns(hydro.AccuracyWarning, match="gives out power"):
        Material(5900, 7850, 3200, shear_loss=0.01)
