import itertools
import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pytest import approx
from scipy import sparse
from scipy.sparse.linalg import spsolve
from stacks import BOLT, CERAMIC, HEAD, LAYER, MATCHED, ONE, SIX, TAIL, TONPILZ, in_air

import hydro
from hydro import Ceramic, PiezoStack, Rod, drive

UP = [0, 0, 1]
IDEAL = replace(CERAMIC, q=np.inf, loss_tangent=0)
SPEED = (CERAMIC.density * CERAMIC.s33) ** -0.5


def lossless(stack):
    head, tail = ([replace(rod, q=np.inf) for rod in rods] for rods in (stack.head, stack.tail))
    bolt = stack.bolt and replace(stack.bolt, q=np.inf)
    return replace(stack, ceramic=IDEAL, head=head, tail=tail, bolt=bolt)


def by_finite_elements(stack, hertz, cells):
    """Give the current, the face's velocity and the heat for 1 V, on the baffled piston."""
    omega, ceramic = 2 * np.pi * hertz, stack.ceramic
    compliance = ceramic.s33 * (1 - 1j / ceramic.q)
    core = (stack.rings * stack.thickness, stack.area, ceramic.density, 1 / compliance)
    tail, head, bolt = (
        [(one.length, one.area, one.density, one.modulus * (1 + 1j / one.q)) for one in rods]
        for rods in (stack.tail[::-1], stack.head, filter(None, [stack.bolt]))
    )
    chain = [*tail, core, *head]
    back, front, face = cells * len(tail), cells * (len(tail) + 1), cells * len(chain)
    paths = [np.arange(cells + 1) + cells * index for index in range(len(chain))]
    paths += [np.r_[back, face + 1 : face + cells, front]] * len(bolt)
    count = max(map(max, paths)) + 1
    matrix = sparse.csc_array((count, count), dtype=complex)
    for (length, area, density, modulus), nodes in zip(chain + bolt, paths, strict=True):
        step, ends = length / cells, (nodes[:-1], nodes[1:])
        for i, j in itertools.product((0, 1), repeat=2):
            entry = (-1) ** (i + j) * modulus / step - omega**2 * density * step * (
                1 + (i == j)
            ) / 6
            matrix += sparse.csc_array(
                (np.full(cells, area * entry), (ends[i], ends[j])), matrix.shape
            )
    water = 1j * omega * hydro.impedance_matrix(ONE, hertz)[0, 0]
    forces, field = np.zeros(count, complex), 1 / stack.thickness
    forces[[back, front]] = np.array([-1, 1]) * ceramic.d33 * field / compliance * stack.area
    moved = spsolve(matrix + sparse.csc_array(([water], ([face], [face])), matrix.shape), forces)

    strains = [
        np.diff(moved[at]) * cells / part[0] for part, at in zip(chain + bolt, paths, strict=True)
    ]
    stresses = [strain * part[3] for part, strain in zip(chain + bolt, strains, strict=True)]
    stresses[len(tail)] -= ceramic.d33 * field / compliance
    permittivity = ceramic.eps33 * (1 - 1j * ceramic.loss_tangent)
    charge = ceramic.d33 * stresses[len(tail)].mean() + permittivity * field
    heat = -permittivity.imag * field**2 * core[0] * core[1]
    for (length, area, _, modulus), stress in zip(chain + bolt, stresses, strict=True):
        heat -= (1 / modulus).imag * np.mean(np.abs(stress) ** 2) * length * area
    current = 1j * omega * charge * stack.rings * stack.area
    return current, 1j * omega * moved[face], omega * heat / 2


def test_the_reference_tonpilz():
    expected = [1.722479e-5 + 3.457073e-4j, 6.780272 + 0.1049575j, 883.7059 - 45016.77j]
    assert_allclose(np.real(TONPILZ.two_port(1e4)), np.real(expected), rtol=4e-7)
    assert_allclose(np.imag(TONPILZ.two_port(1e4)), np.imag(expected), rtol=5e-7)
    assert (TONPILZ.resonance, TONPILZ.antiresonance) == approx((15737, 19988), abs=0.5)
    result = drive(ONE, TONPILZ, 15149, 1)
    assert result.admittance[0] == approx(4.91993e-3 + 1.18562e-3j, abs=1e-8)
    assert result.efficiency == approx(0.93500, abs=5e-6)
    assert result.voltage_response_db(UP) == approx(153.01, abs=5e-3)


@pytest.mark.parametrize("hertz", [1e4, 2e4])
@pytest.mark.parametrize(
    "stack",
    [TONPILZ, MATCHED, replace(TONPILZ, tail=[TAIL, replace(LAYER, length=0.01)], bolt=None)],
)
def test_finite_elements_agree(stack, hertz):
    result = drive(ONE, stack, hertz, 1)
    # The elements' own error falls as their length squared, and is up to 2e-5 with 200 to a rod.
    coarse, fine = (np.array(by_finite_elements(stack, hertz, cells)) for cells in (100, 200))
    found = result.currents[0], result.velocities[0], result.losses
    assert_allclose(found, (4 * fine - coarse) / 3, rtol=1e-8)
    assert result.input_power == approx(result.radiated_power + result.losses, rel=1e-12, abs=0)


def test_without_losses_all_power_is_radiated():
    result = drive(ONE, lossless(MATCHED), np.linspace(5e3, 6e4, 300), 1)
    assert not result.losses.any()
    assert_allclose(result.efficiency, 1, rtol=1e-9)


def test_rigid_masses_on_a_spring():
    head, tail = (replace(rod, modulus=1e20) for rod in (HEAD, TAIL))
    light = replace(CERAMIC, density=1e-6)
    stack = replace(TONPILZ, ceramic=light, head=head, tail=tail, bolt=replace(BOLT, density=1e-6))
    stiffness = 10e-4 / (CERAMIC.s33 * 0.04) + BOLT.modulus * BOLT.area / BOLT.length
    lumped = np.sqrt(sum(stiffness / (r.density * r.area * r.length) for r in (HEAD, TAIL)))
    assert stack.resonance == approx(lumped / (2 * np.pi), rel=1e-8)
    assert stack.resonance == approx(19601.05, abs=0.01)


def test_the_static_capacitance_and_stroke():
    stack, omega = replace(lossless(TONPILZ), bolt=None), 2 * np.pi
    assert in_air(stack, 1.0) / (1j * omega) == approx(8 * 10e-4 * CERAMIC.eps33 / 0.005, abs=1e-16)
    ends = [stack, replace(stack, head=stack.tail, tail=stack.head)]
    ports = [one.two_port(1.0) for one in ends]
    stroke = sum(ratio / impedance for _, ratio, impedance in ports) / (1j * omega)
    assert stroke == approx(8 * CERAMIC.d33, rel=1e-7, abs=0)


def test_a_bare_stack_is_masons_bar():
    bare = PiezoStack(8, 0.005, 10e-4, IDEAL)
    assert bare.resonance == approx(SPEED / 0.08, rel=1e-13)
    half, share = np.pi / 2 * bare.antiresonance / bare.resonance, IDEAL.coupling**2
    assert np.tan(half) / half == approx(1 - 1 / share, rel=1e-10)


@pytest.mark.parametrize("halves", [1, 2, 3, 4])
def test_a_lossless_rod_of_whole_half_waves_only_turns_the_sign(halves):
    rod = Rod(halves * 0.25, HEAD.area, 8000, 2e11)
    plain, signs = np.array(TONPILZ.two_port(1e4)), [1, (-1) ** halves, 1]
    assert_allclose(replace(TONPILZ, head=[HEAD, rod]).two_port(1e4), signs * plain, rtol=1e-12)
    assert_allclose(replace(TONPILZ, tail=[rod, TAIL]).two_port(1e4), plain, rtol=1e-12)


@pytest.mark.parametrize("quarters", range(1, 9))
@pytest.mark.parametrize("parts", [{}, {"head": Rod(0.04, 20e-4, 7500, 1 / CERAMIC.s33)}])
def test_lossless_rings_are_smooth_through_their_own_resonances(quarters, parts):
    stack = PiezoStack(8, 0.005, 10e-4, IDEAL, **parts)
    result = drive(ONE, stack, quarters * SPEED / 0.16 * (1 + np.array([0, -1e-6, 1e-6])), 1)
    for values in (result.currents[:, 0], result.velocities[:, 0]):
        assert abs(values[0] - values[1:].mean()) < 1e-6 * np.abs(values).max() + 1e-12


@settings(max_examples=20)
@given(st.integers(0, 2**32))
def test_any_stack_is_passive_and_finite_at_any_frequency(seed):
    rng = np.random.default_rng(seed)

    def rods(most):
        sizes = [0.02, 1e-3, 3000, 5e10] * 10 ** rng.uniform(-1, 1, (rng.integers(most + 1), 4))
        return [Rod(*row, rng.choice([1, 50, np.inf])) for row in sizes]

    ceramic = replace(CERAMIC, q=rng.choice([20, np.inf]), loss_tangent=rng.choice([0, 0.02]))
    bolt = next(iter(rods(1)), None)
    stack = PiezoStack(6, 0.004, 5e-4, ceramic, head=rods(3), tail=rods(2), bolt=bolt)
    hertz = np.geomspace(1e-15, 1e15, 601)
    hydro.TabulatedTransducer(hertz, *stack.two_port(hertz))  # which refuses anything else

    low, high, ideal = stack.resonance, stack.antiresonance, lossless(stack)
    edges = np.outer([low, high], [1 - 1e-7, 1 + 1e-7]).ravel()
    assert np.sign(in_air(ideal, edges).imag).tolist() == [1, -1, -1, 1]
    assert np.all(in_air(ideal, low * np.linspace(0.01, 0.999, 200)).imag > 0)


@pytest.mark.parametrize(("stack", "most"), [(lossless(TONPILZ), 1e-8), (TONPILZ, 1e-4)])
def test_a_pulse_starts_early_only_by_what_constant_q_costs(stack, most):
    times = (np.arange(2048) - 512) / 2e5
    volts = np.exp(-((times / 3e-5) ** 2)) * np.sin(2 * np.pi * 15e3 * times)
    hertz, spectrum = np.fft.rfftfreq(2048, 1 / 2e5), np.fft.rfft(volts)
    spectrum[1:] *= drive(ONE, stack, hertz[1:], 1).velocities[:, 0]
    velocity = np.abs(np.fft.irfft(spectrum))
    assert velocity[(times < -1.5e-4) & (times > -1e-3)].max() < most * velocity.max()


def test_it_works_in_every_drive_beside_other_transducers():
    unlike = [TONPILZ, MATCHED, hydro.VanDyke(4, 0.5, 4e9, 500, 2e-8)] * 2
    toward, wiring = hydro.direction(20, 50), hydro.Wiring([0, 0, 1, 1, 2, 2], "series", open=[5])
    sent = drive(SIX, unlike, 15e3, currents=[1, 0, 0], wiring=wiring)
    assert sent.input_power == approx(sent.radiated_power + sent.losses, rel=1e-12)
    heard = hydro.receive(SIX, unlike, 15e3, toward, wiring=wiring)
    assert heard.sensitivity_db()[0] - sent.current_response_db(toward) == approx(
        20 * np.log10(2 / (1000 * 15e3)) - 240, abs=1e-9
    )
    wired = hydro.WiredArray(SIX, unlike, wiring, source="current")
    assert_allclose(hydro.response(wired, 15e3, toward), heard.voltages, rtol=1e-9)
    loudest = hydro.loudest_drive(SIX, unlike, 15e3, toward, 10, voltage=500)
    assert loudest.margins(10, voltage=500).headroom_db == approx(0, abs=1e-9)


@pytest.mark.parametrize("radius", [0.015, 0.06])
def test_a_face_far_from_the_heads_area_warns(radius):
    faces = [hydro.CircularPiston(0.03), hydro.CircularPiston(radius)]
    pair = hydro.layouts.line(2, 0.2, element=faces, baffle=hydro.RigidPlane())
    message = f"ends in 0.00283 m², but its element's face has {np.pi * radius**2:.3g} m²"
    with pytest.warns(hydro.AccuracyWarning, match=message):
        drive(pair, TONPILZ, 15e3, 1)
    with pytest.warns(hydro.AccuracyWarning, match=message):
        hydro.receive(pair, [MATCHED, TONPILZ], 15e3, UP)
    flared = replace(TONPILZ, head=[HEAD, replace(HEAD, length=1e-3, area=np.pi * radius**2)])
    assert drive(pair, [TONPILZ, flared], 15e3, 1).efficiency > 0


def test_points_are_refused_without_a_warning_of_their_area():
    with pytest.raises(ValueError, match="a Point has no impedance"):
        drive(hydro.layouts.line(2, 1), TONPILZ, 15e3, 1)


def test_it_is_a_value():
    same = PiezoStack(8, 0.005, 10e-4, CERAMIC, head=[HEAD], tail=(TAIL,), bolt=BOLT)
    assert (
        len({same, TONPILZ, pickle.loads(pickle.dumps(same)), eval(repr(same), vars(hydro))}) == 1
    )
    assert np.shape(same.two_port(np.ones((2, 5)))) == (3, 2, 5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: replace(CERAMIC, eps33=1300), "relative permittivity"),
        (lambda: replace(CERAMIC, d33=289), "pC/N"),
        (lambda: replace(CERAMIC, s33=15.5), "m²/N"),
        (lambda: replace(CERAMIC, d33=0), "d33 is 0"),
        (lambda: replace(CERAMIC, d33=5e-10), "coupling factor .* is 1.18"),
        (lambda: replace(CERAMIC, q=np.nan), "q is nan"),
        (lambda: replace(HEAD, q=0), "q is 0"),
        (lambda: replace(HEAD, length=-1), "length is -1"),
        (lambda: replace(TONPILZ, rings=2.5), "whole number"),
        (lambda: replace(TONPILZ, head=[0.02, 1e-3]), "head must be a Rod"),
        (lambda: replace(TONPILZ, bolt=[BOLT]), "bolt must be one Rod"),
        (lambda: replace(TONPILZ, ceramic="PZT-4"), "must be a Ceramic"),
        (lambda: TONPILZ.two_port(0), "frequency is 0"),
    ],
)
def test_bad_parts_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: replace(TONPILZ, thickness=5), "millimetres"),
        (lambda: replace(HEAD, length=20), "millimetres"),
        (lambda: replace(TONPILZ, area=10), "cm²"),
        (lambda: replace(HEAD, modulus=71), "GPa"),
        (lambda: Ceramic(7.5, 15.5e-12, 289e-12, 1.15e-8), "g/cm³"),
        (lambda: replace(CERAMIC, loss_tangent=0.4), "per cent"),
        (lambda: replace(HEAD, q=0.01), "loss factor"),
        (lambda: PiezoStack(1, 0.002, 1e-4, CERAMIC), "19% low"),
    ],
)
def test_likely_slips_warn(call, message):
    with pytest.warns(hydro.AccuracyWarning, match=message):
        call()
