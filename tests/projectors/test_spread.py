from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from stacks import MATCHED, ONE, SIX, TONPILZ

import hydro
from hydro import TabulatedTransducer, VanDyke, drive, drive_with_spread

ELEMENT = VanDyke(4, 0.5, 4e9, 5000, 2e-8, 0.02)
HERTZ, WIDE = np.linspace(8e3, 24e3, 81), np.linspace(6e3, 3e4, 4001)
SPREAD = {"resonance": 0.02, "q": 0.1, "trials": 6, "seed": 5}


class Hidden:
    """A user's model, of which only the two-port shows."""

    def __init__(self, inner):
        self.two_port = inner.two_port


def table_of(transducer):
    return TabulatedTransducer(WIDE, *transducer.two_port(WIDE))


@pytest.mark.parametrize("outside", [Hidden, table_of])
def test_a_circuit_spreads_alike_however_it_is_given(outside):
    expected = drive_with_spread(SIX, ELEMENT, HERTZ, 1, **SPREAD)
    found = drive_with_spread(SIX, [outside(ELEMENT), ELEMENT] * 3, HERTZ, 1, **SPREAD)
    assert_allclose(found.velocities, expected.velocities, rtol=1e-8)
    assert_allclose(found.currents, expected.currents, rtol=1e-8)


def test_each_trial_of_a_stack_is_a_stack_of_stiffer_parts():
    found = drive_with_spread(ONE, MATCHED, HERTZ, 1, resonance=0.05, q=0.2, trials=2, seed=5)
    draws = np.random.default_rng(5).standard_normal((2, 2))
    for trial, (pitch, sharpness) in enumerate(np.exp([0.05, 0.2] * draws)):
        head, tail, (bolt,) = (
            [replace(rod, modulus=rod.modulus * pitch**2, q=rod.q * sharpness) for rod in rods]
            for rods in (MATCHED.head, MATCHED.tail, [MATCHED.bolt])
        )
        old = MATCHED.ceramic
        new = replace(old, s33=old.s33 / pitch**2, d33=old.d33 / pitch**2, q=old.q * sharpness)
        built = replace(MATCHED, ceramic=new, head=head, tail=tail, bolt=bolt)
        assert built.resonance == pytest.approx(pitch * MATCHED.resonance, rel=1e-12)
        assert_allclose(found.velocities[trial], drive(ONE, built, HERTZ, 1).velocities, rtol=1e-10)


@pytest.mark.parametrize("stack", [TONPILZ, MATCHED])
@pytest.mark.parametrize("outside", [Hidden, table_of])
def test_a_stack_known_from_outside_spreads_as_its_parts_do(stack, outside):
    """The band holds resonances with the face held, where Y, N and z all peak."""
    expected = drive_with_spread(ONE, stack, HERTZ, 1, **SPREAD)
    with pytest.warns(hydro.AccuracyWarning, match=r"currents may be off by [23]\.\d%"):
        found = drive_with_spread(ONE, outside(stack), HERTZ, 1, **SPREAD)
    for name, most in (("velocities", 1e-3), ("currents", 0.02)):
        errors = np.abs(getattr(found, name) - getattr(expected, name))
        assert errors.max() < most * np.abs(getattr(expected, name)).max()
    assert np.all(found.losses > 0)


@pytest.mark.parametrize("spread", [{"resonance": 0.002}, {"q": 0.1}])
def test_a_slight_spread_of_a_table_is_right_and_quiet(spread):
    expected, found = (
        drive_with_spread(ONE, one, HERTZ, 1, trials=20, **spread).currents
        for one in (MATCHED, table_of(MATCHED))
    )
    assert np.abs(found - expected).max() < 0.005 * np.abs(expected).max()


def test_a_model_need_not_hold_far_from_the_band():
    found = drive_with_spread(ONE, Hidden(table_of(ELEMENT)), HERTZ, 1, **SPREAD)
    expected = drive_with_spread(ONE, ELEMENT, HERTZ, 1, **SPREAD)
    assert_allclose(found.currents, expected.currents, rtol=1e-8)


def test_a_subclass_spreads_by_its_own_two_port():
    class Padded(VanDyke):
        def two_port(self, frequency):
            port = super().two_port(frequency)
            return port._replace(blocked_admittance=2 * port.blocked_admittance)

    found = drive_with_spread(ONE, Padded(4, 0.5, 4e9, 5000, 1e-8, 0.02), HERTZ, 1, **SPREAD)
    expected = drive_with_spread(ONE, ELEMENT, HERTZ, 1, **SPREAD)
    assert_allclose(found.currents, expected.currents, rtol=1e-8)


def test_a_seed_keeps_its_circuits():
    draws = np.random.default_rng(5).standard_normal((6, 2, 6))
    pitch, sharpness = np.exp([[0.02], [0.1]] * draws[4])
    built = [
        VanDyke(4, 0.5, 4e9 * p**2, 5000 * p / s, 2e-8, 0.02)
        for p, s in zip(pitch, sharpness, strict=True)
    ]
    found = drive_with_spread(SIX, ELEMENT, 14e3, 1, **SPREAD)
    assert_allclose(found.currents[4], drive(SIX, built, 14e3, 1).currents, rtol=1e-12)
    assert_array_equal(
        found.currents, drive_with_spread(SIX, [ELEMENT] * 6, 14e3, 1, **SPREAD).currents
    )


def test_a_table_must_reach_past_the_band_unless_only_q_spreads():
    table = table_of(ELEMENT)
    with pytest.raises(ValueError, match="give a wider table"):
        drive_with_spread(ONE, table, WIDE[[0, -1]], 1, **SPREAD)
    found, expected = (
        hydro.drive_with_spread(ONE, one, WIDE[[0, -1]], 1, q=0.2) for one in (table, ELEMENT)
    )
    assert_allclose(found.currents, expected.currents, rtol=1e-10)
