import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pytest import approx
from reference import random_weights
from stacks import ONE, SIX, TONPILZ

import hydro
from hydro import VanDyke, Wiring, drive, receive

F, UP = 1.2e4, [0, 0, 1]
S = 2j * np.pi * F
ELEMENT = VanDyke(4, 0.5, 4e9, 500, 2e-8, 0.02)
MATRIX = hydro.impedance_matrix(SIX, F)


class Netlist:
    """Modified nodal analysis. Unknowns 0 to 5 are the velocities, and None is the ground."""

    def __init__(self):
        self.matrix, self.count, self.resistors = np.zeros((150, 150), complex), 6, []

    def node(self):
        self.count += 1
        return self.count - 1

    def across(self, plus, minus=None):
        row = np.zeros(150)
        row[plus] = 1
        if minus is not None:
            row[minus] = -1
        return row

    def shunt(self, impedance, plus, minus=None):
        row = self.across(plus, minus)
        self.matrix += np.outer(row, row) / impedance
        self.resistors.append((row, (1 / impedance).real))

    def series(self, impedance, start):
        self.shunt(impedance, start, end := self.node())
        return end

    def tie(self, row):
        """Hold a sum of voltages, by a current of its own."""
        current = self.node()
        self.matrix[current] += row
        self.matrix[:, current] += row
        return current

    def transformer(self, ratio, start):
        self.tie(self.across(end := self.node()) - ratio * self.across(start))
        return end

    def element(self, index, port, plus, minus):
        row = self.across(plus, minus)
        self.matrix += port[0] * np.outer(row, row)
        self.matrix[:, index] += port[1] * row
        self.matrix[index] -= port[1] * row
        self.matrix[index, :6] += MATRIX[index] + port[2] * (np.arange(6) == index)


def by_nodes(transducers, options, rungs, sources, by_current, incident=0):
    """Give the velocities, the sources' voltages and currents, and the circuits' heat."""
    net, known, terminals, feeds = Netlist(), np.zeros(150, complex), [], []
    known[:6] = -incident
    for channel, source in enumerate(sources):
        terminals.append(at := net.node())
        if by_current:
            known[at] = source
            net.shunt(options["amplifier_impedance"], at)
        else:
            feeds.append(net.tie(net.across(at)))
            known[feeds[-1]] = source
            at = net.series(options["amplifier_impedance"], at)
        at = net.series(options["cable_impedance"], at)
        at = net.series(options["winding_resistance"] + S * options["leakage_inductance"], at)
        net.shunt(S * options["magnetising_inductance"], at)
        at = net.transformer(options["transformer_ratio"][channel], at)
        for place, values in rungs:
            at = getattr(net, place)(np.broadcast_to(values, 3)[channel], at) or at
        at = net.series(S * options["series_inductance"] * (1 - 1j / options["coil_q"]), at)
        members = np.flatnonzero(options["staves"] == channel)
        for index in members:
            in_series = options["connection"] == "series"
            below = net.node() if in_series and index != members[-1] else None
            cut_off = index in options["open"] or (index in options["shorted"] and not in_series)
            plus = net.node() if cut_off else at
            net.element(index, transducers[index].two_port(F), plus, below)
            if index in options["shorted"]:
                net.tie(net.across(plus, below))
            at = below if in_series else at
    size, found = net.count, np.zeros(150, complex)
    found[:size] = np.linalg.solve(net.matrix[:size, :size], known[:size])
    heat = sum(abs(row @ found) ** 2 * conductance / 2 for row, conductance in net.resistors)
    return found[:6], found[terminals], sources if by_current else -found[feeds], heat


@given(
    st.integers(0, 2**32), st.sampled_from(["parallel", "series"]), st.booleans(), st.integers(0, 2)
)
def test_any_ladder_equals_a_nodal_analysis(seed, connection, by_current, n_failed):
    rng = np.random.default_rng(seed)
    ohms, henries, farads = [[200], [3e-3], [3e-8]] * rng.uniform(0.3, 3, (3, 3))
    parts = {"resistance": ohms, "inductance": henries[0], "capacitance": farads}
    each = np.array(np.broadcast_arrays(ohms, S * henries[0] * (1 - 1j / 40), 1 / (S * farads)))
    kinds = [
        (parts, each.sum(axis=0)),
        (parts | {"connection": "parallel"}, 1 / (1 / each).sum(axis=0)),
        ({"capacitance": farads}, each[2]),
        (lambda hertz: 50 + 0.01j * hertz, 50 + 0.01j * F),
        (ohms - 70j, ohms - 70j),
    ]
    picks = [(str(rng.choice(["series", "shunt"])), *kinds[i]) for i in rng.integers(5, size=5)]
    picks.insert(rng.integers(5), ("transformer", 0.7, 0.7))
    failed, transducers = rng.permutation(6)[:n_failed].tolist(), [ELEMENT, TONPILZ] * 3
    options = {
        "staves": np.array([[1, 0, 1, 0, 2, 1], [0, 0, 1, 1, 2, 2]][rng.integers(2)]),
        "connection": connection,
        "amplifier_impedance": rng.uniform(2, 200) + 3j,
        "cable_impedance": 1 + 2j,
        "transformer_ratio": [4, -2.5, 0.5],
        "winding_resistance": 0.8,
        "leakage_inductance": 2e-5,
        "magnetising_inductance": 5e-3,
        "series_inductance": 2e-3,
        "coil_q": 40,
        "open": failed[:1],
        "shorted": failed[1:],
    }
    wiring = Wiring(**options, ladder=[pick[:2] for pick in picks])
    rungs, sources = [pick[::2] for pick in picks], random_weights(rng, 3)
    given_as = {"currents" if by_current else "voltages": sources}
    result = drive(SIX, transducers, [9e3, F], wiring=wiring, **given_as)
    *expected, heat = by_nodes(transducers, options, rungs, sources, by_current)
    for name, values in zip(
        ("velocities", "source_voltages", "source_currents"), expected, strict=True
    ):
        assert_allclose(getattr(result, name)[1], values, atol=1e-8 * np.abs(values).max())
    assert (result.input_power - result.element_input_power.sum(axis=1))[1] == approx(
        heat, rel=1e-8
    )
    assert_allclose(result.input_power, result.radiated_power + result.losses, rtol=1e-10)

    toward, load = hydro.direction(20, 50), options["amplifier_impedance"]
    heard = receive(SIX, transducers, F, toward, load=load, wiring=wiring).voltages
    incident = hydro.response(SIX, F, toward)
    expected = by_nodes(transducers, options, rungs, 0 * sources, True, incident)[1]
    assert_allclose(heard, expected, atol=1e-8 * np.abs(expected).max())
    wired = hydro.WiredArray(SIX, transducers, wiring, source="current")
    assert_allclose(hydro.response(wired, F, toward), heard, atol=1e-10 * np.abs(heard).max())


def test_a_transformer_steps_up_and_its_own_inductance_can_tune():
    plain, wiring = drive(ONE, ELEMENT, F, 4), Wiring(transformer_ratio=4)
    stepped = drive(ONE, ELEMENT, F, 1, wiring=wiring)
    assert stepped.velocities == approx(plain.velocities)
    assert stepped.source_admittance == approx(16 * plain.admittance)
    for coil in (
        {"series_inductance": stepped.tuning_inductance("series")},
        {"magnetising_inductance": stepped.tuning_inductance("parallel") / 16},
    ):
        tuned = drive(ONE, ELEMENT, F, 1, wiring=Wiring(transformer_ratio=4, **coil))
        assert np.angle(tuned.source_admittance) == approx(0, abs=1e-12)
    wanted = hydro.drive_for_velocities(ONE, ELEMENT, F, plain.velocities, wiring=wiring)
    assert wanted.source_voltages == approx(1)


@pytest.mark.parametrize("sections", [4, 200])
def test_a_filter_is_reciprocal_and_finite_deep_in_its_stop_band(sections):
    section = [("series", {"inductance": 1e-3, "resistance": 1}), ("shunt", {"capacitance": 1e-7})]
    wiring, hertz = (
        Wiring(amplifier_impedance=100, ladder=section * sections),
        np.geomspace(1, 1e6, 25),
    )
    sent = drive(ONE, TONPILZ, hertz, currents=1, wiring=wiring)
    assert_allclose(sent.source_currents, 1, rtol=1e-12)
    assert_allclose(sent.input_power, sent.radiated_power + sent.losses, rtol=1e-9)
    heard = receive(ONE, TONPILZ, hertz, UP, load=100, wiring=wiring).voltages
    reciprocal = 2 * np.pi * 0.03**2 * np.abs(sent.velocities)
    assert_allclose(np.abs(heard), reciprocal, rtol=1e-9, atol=1e-200)


def test_a_lossless_trap_shorts_and_a_tank_opens_at_its_own_frequency():
    parts = {"inductance": 0.5, "capacitance": 2.0**-31}
    hertz = 2.0**16 / (2 * np.pi)
    for rung in (("shunt", parts), ("series", parts | {"connection": "parallel"})):
        result = drive(ONE, ELEMENT, hertz, 1, wiring=Wiring(amplifier_impedance=50, ladder=[rung]))
        assert abs(result.voltages[0]) < 1e-12
        assert result.source_currents[0] == approx(0.02 * (rung[0] == "shunt"), abs=1e-12)


def test_a_wiring_holds_only_the_new_parts_that_it_was_given():
    assert len(vars(Wiring(series_inductance=1e-3))) == 10
    parts = {"inductance": np.array([1e-3])}
    wiring = Wiring(ladder=[("series", parts), ("shunt", 900)])
    before = drive(ONE, ELEMENT, F, 1, wiring=wiring).velocities
    parts["inductance"] *= 2
    for same in (wiring, pickle.loads(pickle.dumps(wiring)), Wiring(ladder=wiring.ladder)):
        assert drive(ONE, ELEMENT, F, 1, wiring=same).velocities == before


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"transformer_ratio": 0}, "transformer_ratio is 0"),
        ({"transformer_ratio": [1, 2]}, "6 channels"),
        ({"leakage_inductance": 1e-6}, "give transformer_ratio too"),
        ({"transformer_ratio": 2, "magnetising_inductance": 0}, "magnetising_inductance is 0"),
        ({"ladder": ("series", 50)}, r"ladder\[0\] must be a pair"),
        ({"ladder": {"series": 50}}, "list of pairs"),
        ({"ladder": [("parallel", 50)]}, '"series", "shunt" or "transformer"'),
        ({"ladder": [("series", {"L": 1e-3})]}, '"resistance", "inductance"'),
        ({"ladder": [("series", {})]}, "is empty"),
        ({"ladder": [("series", {"capacitance": 0})]}, "capacitance is 0"),
        ({"ladder": [("series", {"inductance": [1, 2]})]}, "inductance must be one value"),
        ({"ladder": [("series", 5), ("shunt", 0)]}, r"ladder\[1\] is 0 .* shorts it"),
        ({"ladder": [("shunt", lambda hertz: -1)]}, "negative real part"),
    ],
)
def test_bad_ladders(options, message):
    with pytest.raises(ValueError, match=message):
        drive(SIX, ELEMENT, F, 1, wiring=Wiring(**options))
