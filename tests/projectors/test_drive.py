import gc
import pickle
import weakref

import numpy as np
import pytest
from geometries import used_by
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx
from reference import random_directions, random_weights
from scipy.special import erfc

import hydro
from hydro import CircularPiston, RigidPlane, VanDyke, WiredArray, Wiring, direction, drive, receive
from hydro.layouts import cylinder, grid, line, sphere

F, UP, PEAK = 1e4, [0, 0, 1], 100 * np.sqrt(2)
OMEGA = 2 * np.pi * F
PISTON = {"element": CircularPiston(0.03), "baffle": RigidPlane()}
JOB_B, ONE, SIX = grid(16, 16, 0.075, **PISTON), line(1, 1, **PISTON), grid(3, 2, 0.075, **PISTON)
OWN = hydro.impedance_matrix(ONE, F)[0, 0]
ELEMENT = VanDyke(4, 0.5, OMEGA * (0.5 * OMEGA + OWN.imag), 500, 2e-8)
LOSSY = VanDyke(4, 0.5, 2e9, 500, 2e-8, 0.02)
ARRAYS = [
    SIX,
    cylinder(
        3,
        2,
        0.1,
        0.08,
        element=hydro.RectangularPiston(0.06, 0.06),
        baffle=hydro.RigidCylinder(0.1),
    ),
    sphere(6, 0.1, element=CircularPiston(0.03), baffle=hydro.RigidSphere(0.1)),
]


def test_job_b():
    result = drive(JOB_B, ELEMENT, F, PEAK, toward=direction(0, [90, 60, 30, 15]))
    rms_mm, millisiemens = (
        np.abs(result.velocities) / np.sqrt(2) * 1e3,
        result.admittance.real * 1e3,
    )
    assert_allclose(
        [rms_mm.min(1), rms_mm.max(1)],
        [[110.3, 94.0, 80.8, 27.0], [135.1, 141.3, 149.2, 106.5]],
        atol=0.05,
    )
    assert_allclose(
        [millisiemens.min(1), millisiemens.max(1)],
        [[3.58, 3.56, 2.65, 1.02], [4.31, 5.35, 5.91, 3.65]],
        atol=5e-3,
    )
    assert_allclose(result.source_level(), [238.79, 238.59, 236.28, 229.98], atol=5e-3)
    assert_allclose(result.uncoupled.source_level(), [239.48, 239.05, 238.16, 237.83], atol=5e-3)
    assert_allclose(result.radiated_power, [8042, 8972, 9258, 4495], atol=0.5)
    assert_allclose(np.abs(result.uncoupled.velocities) / np.sqrt(2), 0.1301, atol=5e-5)
    assert_allclose(result.uncoupled.admittance.real, 5.20e-3, atol=5e-6)
    assert_allclose(result.voltage_response_db(), result.source_level() - 40)

    margins = result.margins(10, voltage=2 * PEAK)
    assert_allclose(margins.cavitation.margin_db, [0.66, -0.69, -3.84, -3.96], atol=5e-3)
    assert_allclose(margins.voltage.margin_db, 20 * np.log10(2))
    assert_allclose(margins.source_level, result.source_level() + margins.cavitation.margin_db)
    worst = margins.cavitation.worst
    assert (worst.place, worst.frequency, margins.current) == ((3,), F, None)
    assert_allclose(worst.toward, direction(0, 15))
    assert abs(result.forces[3, worst.element]) == approx(np.abs(result.forces).max())


def test_one_element_by_hand_in_peak_and_rms():
    result = drive(ONE, ELEMENT, F, PEAK)
    rms_velocity = 4 * 100 / (500 + OWN.real)
    rms_current = 4 * rms_velocity + 100j * OMEGA * 2e-8
    assert (result.velocities[0], result.currents[0]) == approx(
        (2**0.5 * rms_velocity, 2**0.5 * rms_current)
    )
    assert result.admittance[0].imag == approx(OMEGA * 2e-8)  # a capacitor's is positive
    assert (result.radiated_power, result.losses) == approx(
        (OWN.real * rms_velocity**2, 500 * rms_velocity**2)
    )
    assert (result.input_power, result.volt_amperes) == approx(
        (100 * rms_current.real, 100 * abs(rms_current))
    )
    assert (result.efficiency, result.active_impedance[0]) == approx(
        (OWN.real / (500 + OWN.real), OWN)
    )
    for name in ("radiated_power", "input_power", "volt_amperes", "efficiency"):
        assert getattr(result, f"element_{name}")[0] == approx(getattr(result, name))
    level = 20 * np.log10(1000 * F * np.pi * 0.03**2 * rms_velocity / 1e-6)
    assert result.source_level(UP) == approx(level)
    assert result.current_response_db(UP) == approx(level - 20 * np.log10(abs(rms_current)))
    margins = result.margins(current=abs(rms_current), velocity=rms_velocity)
    assert (margins.current.margin_db, margins.velocity.margin_db) == approx(
        (-10 * np.log10(2),) * 2
    )
    assert np.isnan([margins.source_level, drive(ONE, ELEMENT, F, 0).admittance[0]]).all()


def by_kirchhoff(array, transducers, options, sources, by_current, incident=0):
    """Every law written out: unknowns are each element's v, V and I, and each channel's V and I."""
    staves, series = options["staves"], options["connection"] == "series"
    admittance, ratio, impedance = np.array([one.two_port(F) for one in transducers]).T
    n, count = len(array), staves.max() + 1
    v, volts, amps, (stave_volts, stave_amps) = (
        *np.eye(3 * n + 2 * count)[: 3 * n].reshape(3, n, -1),
        np.eye(3 * n + 2 * count)[3 * n :].reshape(2, count, -1),
    )
    laws = [*((hydro.impedance_matrix(array, F) + np.diag(impedance)) @ v - ratio[:, None] * volts)]
    laws += [*(admittance[:, None] * volts + ratio[:, None] * v - amps)]
    working = np.array([i not in options["open"] + options["shorted"] for i in range(n)])
    if series:  # an open element stays in its chain, and stops its current
        working[options["open"]] = True
    for i in range(n):
        tied = amps[i] - stave_amps[staves[i]] if series else volts[i] - stave_volts[staves[i]]
        laws.append(tied if working[i] else amps[i] if i in options["open"] else volts[i])
    members = (staves == np.arange(count)[:, None]) & working
    laws += [*(members @ volts - stave_volts if series else members @ amps - stave_amps)]
    for i in options["open"] * series:
        laws[3 * n + staves[i]] = stave_amps[staves[i]]
    coil = OMEGA * (1j + 1 / (options["coil_q"] or np.inf))
    current = stave_amps + stave_volts / (coil * options["parallel_inductance"])
    voltage = stave_volts + coil * options["series_inductance"] * current
    current = current + 1j * OMEGA * options["cable_capacitance"] * voltage
    voltage = voltage + options["cable_impedance"] * current
    amplifier = options["amplifier_impedance"]
    laws += [*(current + voltage / amplifier if by_current else voltage + amplifier * current)]
    known = np.concatenate([-incident * np.ones(n), np.zeros(2 * n + count), sources])
    solution = np.linalg.solve(laws, known)
    return v @ solution, volts @ solution, amps @ solution, voltage @ solution


@given(
    st.integers(0, 2**32),
    st.sampled_from(ARRAYS),
    st.sampled_from(["parallel", "series"]),
    st.booleans(),
    st.integers(0, 2),
    st.sampled_from([[0, 1, 2, 3, 4, 5], [1, 0, 1, 0, 2, 1]]),
)
def test_any_circuit_equals_kirchhoffs_laws_and_conserves_power(
    seed, array, connection, by_current, n_failed, staves
):
    rng = np.random.default_rng(seed)
    transducers = [
        VanDyke(*np.array([4, 0.5, 2e9, 500, 2e-8, 0.02]) * rng.uniform(0.8, 1.2, 6))
        for _ in range(6)
    ]
    failed, staves = rng.permutation(6)[:n_failed].tolist(), np.array(staves)
    options = {
        "staves": staves,
        "connection": connection,
        "amplifier_impedance": rng.uniform(20, 2000) + 30j,
        "cable_impedance": 5 + 2j,
        "cable_capacitance": 3e-9,
        "series_inductance": rng.uniform(0, 0.01),
        "parallel_inductance": rng.uniform(0.005, 0.05),
        "coil_q": rng.choice([None, 40]),
        "open": failed[:1],
        "shorted": failed[1:],
    }
    wiring, sources = Wiring(**options), random_weights(rng, staves.max() + 1)
    result = drive(
        array, transducers, F, wiring=wiring, **{"currents" if by_current else "voltages": sources}
    )
    for found, expected in zip(
        (result.velocities, result.voltages, result.currents),
        by_kirchhoff(array, transducers, options, sources, by_current),
        strict=False,
    ):
        assert_allclose(found, expected, atol=1e-10 * np.abs(expected).max())
    radiated = hydro.radiated_power(array, F, result.velocities)
    assert (radiated, result.input_power) == approx(
        (result.radiated_power, radiated + result.losses), rel=1e-10, abs=0
    )

    toward = np.append(rng.normal(size=2), 1)
    heard = receive(
        array, transducers, F, toward, load=options["amplifier_impedance"], wiring=wiring
    ).voltages
    expected = by_kirchhoff(
        array, transducers, options, 0 * sources, True, hydro.response(array, F, toward)
    )[3]
    assert_allclose(heard, expected, atol=1e-10 * np.abs(expected).max())
    wired = WiredArray(array, transducers, wiring, source="current")
    assert_allclose(hydro.response(wired, F, toward), heard, atol=1e-10 * np.abs(heard).max())


@pytest.mark.parametrize("array", ARRAYS)
@pytest.mark.parametrize("frequency", [300.0, F, 3e4])
def test_sensitivity_over_current_response_is_the_reciprocity_factor(array, frequency):
    wiring, toward = Wiring(np.zeros(6, dtype=int)), direction(20, 50)
    heard = receive(array, LOSSY, frequency, toward, wiring=wiring)
    sent = drive(array, LOSSY, frequency, currents=0.3, wiring=wiring).current_response_db(toward)
    assert heard.sensitivity_db()[0] - sent == approx(
        20 * np.log10(2 / (1000 * frequency)) - 240, abs=1e-9
    )
    assert heard.sensitivity_db([2]) == approx(heard.sensitivity_db()[0] + 20 * np.log10(2))


def test_a_load_divides_the_open_circuit_voltage():
    heard, own = (
        receive(ONE, LOSSY, F, UP, load=lambda hertz: 1e7 / hertz),
        1 / drive(ONE, LOSSY, F, 1).admittance[0],
    )
    assert heard.voltages[0] == approx(heard.open_circuit_voltages[0] * 1000 / (1000 + own))


@pytest.mark.parametrize("coil", ["series", "parallel"])
def test_tuning(coil):
    inductances = drive(SIX, LOSSY, 7e3, 1).tuning_inductance(coil)
    assert np.isnan(drive(SIX, LOSSY, F, 1).tuning_inductance(coil)).any()  # already inductive
    wiring = Wiring(**{f"{coil}_inductance": inductances})
    tuned = hydro.drive_for_velocities(
        SIX, LOSSY, 7e3, drive(SIX, LOSSY, 7e3, 1).velocities, wiring=wiring
    )
    assert_allclose(np.angle(tuned.source_admittance), 0, atol=1e-12)

    # A coil that cancels the clamped capacitance makes the source set the velocity.
    wiring = Wiring(**{f"{coil}_inductance": 1 / (OMEGA**2 * 2e-8)}, open=[2])
    result = drive(
        SIX, ELEMENT, F, wiring=wiring, **{"voltages" if coil == "series" else "currents": 1}
    )
    assert_allclose(
        np.delete(result.velocities, 2),
        0.25 if coil == "parallel" else -0.25j * OMEGA * 2e-8,
        rtol=1e-10,
    )
    assert result.input_power == approx(result.radiated_power + result.losses, rel=1e-10)


def test_a_failed_element_moves_and_is_flagged_as_absorbing():
    result = drive(SIX, ELEMENT, F, PEAK, wiring=Wiring(open=1, shorted="4"))
    assert np.flatnonzero(result.absorbing).tolist() == [1, 4]
    assert (result.currents[1], result.voltages[4]) == (0, 0)
    assert_allclose(result.active_impedance[4], -ELEMENT.two_port(F).mechanical_impedance)


def test_an_open_element_stops_a_stave_in_series():
    result = drive(
        SIX,
        ELEMENT,
        F,
        100,
        wiring=Wiring([0, 0, 0, 1, 1, 1], "series", open=np.array(1), amplifier_impedance=2),
    )
    assert_allclose(result.source_voltages, 100)
    assert (result.source_currents[0], *result.currents[:3]) == (0, 0, 0, 0)


def test_weights_of_a_reception_pair_with_its_frequencies():
    heard = receive(SIX, ELEMENT, [F, 9e3], direction(0, [10, 20, 30]))
    assert_allclose(
        heard.sensitivity_db([np.ones(6), np.full(6, 10)]) - heard.sensitivity_db(1),
        [[0] * 3, [20] * 3],
        atol=1e-12,
    )


def test_the_middle_of_a_large_array_tends_to_the_scan_impedance():
    array, toward = grid(121, 121, 0.075, **PISTON), direction(0, 70)
    taper = erfc((np.abs(array.positions[:, :2]) / 0.075 - 40) / 8).prod(axis=1)
    result, used = used_by(drive, array, ELEMENT, F, taper, toward=toward)
    expected = hydro.scan_impedance(PISTON["element"], 0.075 * np.eye(2), F, toward)
    assert set(used) == {"lattice"}
    assert result.active_impedance[len(array) // 2] == approx(expected, rel=1e-5)


def test_stacks_equal_their_members():
    hertz, toward = np.array([[9e3], [F], [9e3]]), direction([0, 40], 50)
    wiring = Wiring([5, 5, 9, 9, 7, 7], amplifier_impedance=lambda f: 10 + 1e-3j * f)
    stack = drive(SIX, LOSSY, hertz, [1, 2, 3], toward=toward, wiring=wiring)
    single = drive(SIX, LOSSY, 9e3, [1, 2, 3], toward=toward[1], wiring=wiring)
    assert_allclose(stack.velocities[2, 1], single.velocities)
    assert_allclose(
        stack.voltage_response_db([UP, toward[1]])[2, 1, 1], single.voltage_response_db()
    )
    assert_allclose(
        hydro.directivity(stack.beam())[2, 1], hydro.directivity(single.beam(toward[1]))
    )
    plain = drive(SIX, LOSSY, hertz, 1, toward=toward)
    assert_allclose(
        plain.velocities,
        drive(SIX, LOSSY, hertz, hydro.steer(SIX, hertz, toward).weights).velocities,
    )
    assert_array_equal(
        pickle.loads(pickle.dumps(plain)).uncoupled.velocities, plain.uncoupled.velocities
    )


def test_a_sweep_frees_each_frequencys_tables():
    gc.disable()
    try:
        radiator = ARRAYS[1].at(F)
        table = weakref.ref(radiator.impedance())
        del radiator
        assert table() is None
    finally:
        gc.enable()


@pytest.mark.parametrize("array", ARRAYS)
def test_velocity_control(array, rng):
    wanted, wiring = (
        random_weights(rng, 2, 6),
        Wiring(amplifier_impedance=50, series_inductance=0.004),
    )
    sources = hydro.drive_for_velocities(array, LOSSY, F, wanted, wiring=wiring).source_voltages
    assert_allclose(drive(array, LOSSY, F, sources, wiring=wiring).velocities, wanted, rtol=1e-10)
    failed = hydro.drive_for_velocities(array, LOSSY, F, wanted, wiring=Wiring(open=[3]))
    assert_allclose(np.delete(failed.velocities - wanted, 3, axis=1), 0, atol=1e-10)
    with pytest.warns(hydro.AccuracyWarning, match="miss by"):
        hydro.drive_for_velocities(array, LOSSY, F, wanted, wiring=Wiring([0, 0, 1, 1, 2, 2]))


def test_the_loudest_drive(rng):
    array, toward = grid(6, 5, 0.075, **PISTON), direction(10, 20)
    # Under one limit, every element is at it and in phase at the target.
    each = hydro.far_field(drive(array, ELEMENT, F, np.eye(30)).beam(toward), toward)
    by_voltage = hydro.loudest_drive(array, ELEMENT, F, toward, voltage=PEAK)
    assert by_voltage.source_level() == approx(
        20 * np.log10(100 * np.abs(each).sum() / 1e-6), abs=1e-3
    )
    by_velocity = hydro.loudest_drive(array, ELEMENT, F, toward, velocity=0.1)
    assert_allclose(np.abs(by_velocity.velocities), 0.1, rtol=1e-3)

    limits = {"depth": 5, "voltage": PEAK, "current": 0.7, "velocity": 0.17}
    best = hydro.loudest_drive(array, ELEMENT, F, toward, **limits)
    assert best.margins(**limits).headroom_db == approx(0, abs=1e-9)
    assert (
        best.source_level()
        > drive(array, ELEMENT, F, 1, toward=toward).margins(**limits).source_level + 1
    )
    nearby = drive(array, ELEMENT, F, best.source_voltages + 0.3 * random_weights(rng, 500, 30))
    assert (
        np.max(nearby.source_level(toward) + nearby.margins(**limits).headroom_db)
        < best.source_level() + 1e-3
    )


def test_a_wired_array_works_in_every_analysis(rng):
    wiring, toward = Wiring([0, 0, 1, 1, 2, 2], amplifier_impedance=50), direction(0, 70)
    wired = WiredArray(SIX, LOSSY, wiring)
    beam, result = (
        hydro.steer(wired, F, toward, 7),
        drive(SIX, LOSSY, F, 7, toward=toward, wiring=wiring),
    )
    units = random_directions(rng, 9)
    for analysis in (
        lambda one: hydro.far_field(one, units),
        lambda one: hydro.near_field(one, [0.1, 0, 0.2]),
        lambda one: hydro.lobes(one, "vertical").width,
        lambda one: hydro.array_gain_db(one, hydro.noise.Surface()),
        hydro.directivity,
    ):
        assert_allclose(analysis(beam), analysis(result.beam()), rtol=1e-9)
    assert hydro.radiated_power(wired, F, beam.weights) == approx(result.radiated_power)
    assert hydro.white_noise_gain_db(beam) == approx(10 * np.log10(4 * 3), abs=2)
    best = hydro.optimal_beam(wired, F, toward)
    assert (
        hydro.directivity(best)
        > hydro.directivity(beam)
        > hydro.directivity(beam, errors=hydro.Errors(0.3))
    )
    assert hydro.monte_carlo(beam, hydro.Errors(), 3, plane="vertical").directivity_index == approx(
        hydro.directivity_index(beam)
    )
    assert hydro.damage(beam, 2).gain_loss_db > 0
    assert hydro.minimax_beam(wired, F, UP, mainlobe_width=100, plane="vertical").weights.shape == (
        3,
    )


def test_a_large_wired_array_solves_only_for_its_beam():
    array = grid(40, 40, 0.075, **PISTON)
    found, used = used_by(
        hydro.lobes, hydro.steer(WiredArray(array, ELEMENT), F, direction(0, 60)), "vertical"
    )
    assert used.count("lattice") < 30
    assert found.width == approx(
        hydro.lobes(drive(array, ELEMENT, F, 1, toward=direction(0, 60)).beam(), "vertical").width
    )


def test_a_random_spread():
    hertz = np.array([9e3, F])
    trials = hydro.drive_with_spread(
        SIX, ELEMENT, hertz, PEAK, resonance=0.02, q=0.1, trials=400, seed=3, toward=UP
    )
    assert trials.source_level().shape == (400, 2)
    # The mechanical impedance that each trial must have had.
    own = 4 * trials.voltages / trials.velocities - trials.active_impedance
    omega = 2 * np.pi * hertz[:, None]
    pitch = np.sqrt((omega * 0.5 - own.imag) * omega / ELEMENT.stiffness)
    assert_allclose(pitch[:, 0], pitch[:, 1], rtol=1e-9)
    assert (np.log(pitch).std(), np.log(pitch * 500 / own.real).std()) == approx(
        (0.02, 0.1), rel=0.05
    )
    again = hydro.drive_with_spread(
        SIX, ELEMENT, F, PEAK, resonance=0.02, q=0.1, trials=9, seed=3, toward=UP
    )
    assert_array_equal(again.velocities, trials.velocities[:9, 1])
    assert_allclose(
        hydro.drive_with_spread(SIX, ELEMENT, F, 1, trials=2).velocities[1],
        drive(SIX, ELEMENT, F, 1).velocities,
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: drive(SIX, ELEMENT, F), "either voltages or currents"),
        (lambda: drive(SIX, ELEMENT, F, 1, currents=1), "either voltages or currents"),
        (lambda: drive(SIX, ELEMENT, F, [1, 2]), "voltages must have one value"),
        (lambda: drive(SIX, ELEMENT, F, np.nan), "voltages is"),
        (lambda: drive(SIX, [ELEMENT] * 5, F, 1), "list of 6"),
        (lambda: drive(SIX, VanDyke, F, 1), "must be an object"),
        (lambda: drive(line(2, 1), ELEMENT, F, 1), "Point has no impedance"),
        (lambda: drive(SIX, ELEMENT, F, 1, wiring=Wiring([0, 1])), "staves has 2"),
        (lambda: drive(SIX, ELEMENT, F, 1, wiring=Wiring(open=9)), "no channel 9"),
        (
            lambda: drive(SIX, ELEMENT, F, 1, wiring=Wiring(open=2, shorted=2)),
            "both open and shorted",
        ),
        (lambda: drive(SIX, ELEMENT, F, 1, wiring=Wiring(cable_impedance=[1, 2])), "6 channels"),
        (
            lambda: drive(SIX, ELEMENT, F, currents=1, wiring=Wiring(amplifier_impedance=0)),
            "shorts it",
        ),
        (lambda: receive(SIX, ELEMENT, F, UP, load="1e6"), "load must be numbers"),
        (lambda: WiredArray(SIX, 3), "transducer must be"),
        (lambda: Wiring(series_inductance=-1), "series_inductance is -1"),
        (lambda: Wiring(amplifier_impedance=-5), "negative real part"),
        (lambda: drive(SIX, ELEMENT, F, 1).margins(), "at least one limit"),
        (lambda: drive(SIX, ELEMENT, F, 1).margins(-3), "depth is -3"),
        (lambda: drive(SIX, ELEMENT, F, 1).source_level(), "give a direction"),
        (lambda: hydro.loudest_drive(SIX, ELEMENT, F, [0, 0, -1], 10), "behind the baffle"),
        (lambda: hydro.impedance_matrix(WiredArray(SIX, ELEMENT), F), "electrical"),
    ],
)
def test_bad_drives(call, message):
    with pytest.raises(ValueError, match=message):
        call()
