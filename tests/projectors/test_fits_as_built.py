import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pytest import approx
from reference import random_weights
from stacks import MATCHED, ONE, PISTON, SIX, TONPILZ, in_air

import hydro
from hydro import VanDyke, Wiring, drive, fit_admittance

HERTZ, WIDE, UP = np.linspace(7e3, 16e3, 181), np.linspace(8e3, 24e3, 81), [0, 0, 1]
WATER = hydro.impedance_matrix(ONE, WIDE)[:, 0, 0]
ELEMENT = VanDyke(4, 0.3, 3e9, 500, 1e-8, 0.01)
WET = drive(ONE, ELEMENT, WIDE, 1).currents[:, 0]
TWO = [(1e4, 30, 300), (13e3, 50, 2000)]


def of_modes(modes, hertz=HERTZ):
    branches = [1 / (r + 1j * r * q * (hertz / f - f / hertz)) for f, q, r in modes]
    return 2 * np.pi * hertz * 1e-8 * (1j + 0.01) + sum(branches)


def noisy(values, share, seed=0):
    return values * (1 + share * random_weights(np.random.default_rng(seed), len(values)))


def errors_in_deviations(fit, modes):
    found, spread = (
        np.array([(one.resonance, one.q, one.motional_resistance) for one in circuits])
        for circuits in (fit.circuits, fit.deviations)
    )
    return np.abs(found - modes) / spread


@pytest.mark.parametrize(
    "modes",
    [
        [(1e4, 30, 300)],
        [(1e4, 30, 300), (10150, 30, 400)],
        [(1e4, 30, 300), (14e3, 80, 3e4)],
        [(9e3, 20, 900), (1e4, 60, 300), (10400, 100, 3000)],
    ],
    ids=["one", "close", "weak", "three"],
)
def test_resonances_are_found(modes):
    fit = fit_admittance(HERTZ, noisy(of_modes(modes), 0.003), resonances="auto")
    assert len(fit.circuits) == len(modes)
    assert errors_in_deviations(fit, modes).max() < 3.5
    assert fit.circuit == max(fit.circuits, key=lambda one: one.coupling)


@settings(max_examples=3)
@given(st.integers(0, 2**32))
def test_any_three_resonances_come_back(seed):
    rng = np.random.default_rng(seed)
    resonances = 8e3 * np.cumprod(rng.uniform(1.03, 1.22, 3))
    modes = np.transpose([resonances, rng.uniform(15, 150, 3), 10 ** rng.uniform(2, 4, 3)])
    shuffled = rng.permutation(HERTZ)
    fit = fit_admittance(shuffled, of_modes(modes, shuffled), resonances=3)
    assert_allclose([one[:2] for one in fit.circuits], modes[:, :2], rtol=1e-6)
    assert_allclose(in_air(fit.transducer(mass=2), shuffled), fit.fitted, rtol=1e-10)


def test_one_bad_sample_is_no_resonance():
    measured = noisy(of_modes(TWO), 0.003) * np.where(np.arange(181) == 20, 1 - 0.2j, 1)
    assert len(fit_admittance(HERTZ, measured, resonances="auto").circuits) == 2


@pytest.mark.parametrize(
    ("modes", "lead"), [(TWO[:1], (0, 0)), (TWO[:1], (5, 0.02)), (TWO, (20, 5e-3))]
)
def test_a_lead_is_fitted_and_comes_back_as_a_wiring(modes, lead):
    series = lead[0] + 2j * np.pi * HERTZ * lead[1]
    measured = noisy(1 / (1 / of_modes(modes) + series), 0.002)
    fit = pickle.loads(
        pickle.dumps(fit_admittance(HERTZ, measured, resonances=len(modes), lead=True))
    )
    assert errors_in_deviations(fit, modes).max() < 3.5
    assert np.all(np.abs(np.subtract(fit.lead, lead)) < 3.5 * np.array(fit.lead_deviation))
    # With so large a turns ratio the water is no load.
    again = drive(ONE, fit.transducer(turns_ratio=1e6), HERTZ, 1, wiring=fit.wiring())
    assert_allclose(again.source_admittance[:, 0], fit.fitted, rtol=1e-8)


def test_the_warnings_name_the_keywords():
    with pytest.warns(hydro.AccuracyWarning, match='more resonances or "auto"'):
        fit_admittance(HERTZ, of_modes([(1e4, 30, 300), (13e3, 50, 500)]))
    with pytest.warns(hydro.AccuracyWarning, match="pass lead=True"):
        fit_admittance(HERTZ, noisy(1 / (1 / of_modes(TWO) + 30), 1e-4), resonances=2)
    with pytest.warns(hydro.AccuracyWarning, match="give turns_ratio or mass"):
        fit_admittance(WIDE[30:44], noisy(WET[30:44], 0.01), radiation_impedance=WATER[30:44])
    with pytest.warns(hydro.AccuracyWarning, match="check the water"):
        fit_admittance(WIDE, WET, radiation_impedance=WATER, turns_ratio=3.5)
    with pytest.warns(hydro.AccuracyWarning, match="suggest a turns ratio of 4 N/V, not 2"):
        fit_admittance(WIDE, WET, radiation_impedance=WATER, turns_ratio=2)
    with pytest.warns(hydro.AccuracyWarning, match="hardly shows"):
        fit_admittance(WIDE, in_air(ELEMENT, WIDE), radiation_impedance=200)


def test_a_stacks_modes_are_found():
    hertz = np.linspace(8e3, 26e3, 181)
    fit = fit_admittance(hertz, noisy(in_air(MATCHED, hertz), 0.003), resonances="auto")
    inside = [one.resonance for one in fit.circuits if hertz[0] < one.resonance < hertz[-1]]
    assert len(inside) == 2
    assert inside[0] == approx(MATCHED.resonance, rel=1e-3)
    assert fit.residual < 0.03  # the ceramic's complex turns ratio turns each circle by 2 / Q


@pytest.mark.parametrize(
    "water",
    [
        {"radiation_impedance": WATER[::-1]},
        {"radiation_impedance": lambda hertz: np.interp(hertz, WIDE, WATER)},
        {"antenna": ONE},
        {"antenna": ONE, "mass": 0.3},
        {"antenna": ONE, "turns_ratio": 4, "lead": True},
    ],
)
def test_water_shows_the_whole_element(water):
    found = fit_admittance(WIDE[::-1], WET[::-1], **water).transducer()
    assert_allclose(list(vars(found).values()), list(vars(ELEMENT).values()), rtol=1e-4)


@pytest.mark.parametrize(("driven", "idle"), [(None, "open"), ([2], "open"), ([0, 1], "shorted")])
def test_an_array_is_fitted_as_it_was_driven(driven, idle):
    others = [] if driven is None else np.setdiff1d(range(6), driven)
    wiring = Wiring(np.zeros(6, int), **{idle: others})
    truth = drive(SIX, ELEMENT, WIDE, 1, wiring=wiring)
    measured = noisy(truth.source_admittance[:, 0], 0.001)
    fit = fit_admittance(WIDE, measured, antenna=SIX, driven=driven, idle=idle)
    assert abs(fit.turns_ratios - 4) < 3 * fit.turns_ratio_deviations < 0.2
    again = drive(SIX, fit.transducer(), WIDE, 1, wiring=wiring)
    assert_allclose(again.source_admittance[:, 0], fit.fitted, rtol=1e-6)
    assert_allclose(again.source_level(UP), truth.source_level(UP), atol=0.1)


@pytest.mark.parametrize(
    "ratios",
    [[4, -6], *(pytest.param([4, other], marks=pytest.mark.long) for other in (6, np.inf))],
)
def test_each_resonance_has_its_own_turns_ratio_in_water(ratios):
    modes = [(13e3, 40, 40), (18e3, 60, 150)]
    element = fit_admittance(WIDE, of_modes(modes, WIDE), resonances=2).transducer(
        turns_ratio=ratios
    )
    measured = drive(ONE, element, WIDE, 1).currents[:, 0]
    fit = fit_admittance(WIDE, noisy(measured, 3e-4), resonances="auto", radiation_impedance=WATER)
    assert_allclose(1 / fit.turns_ratios, 1 / np.array(ratios), atol=0.005)
    assert errors_in_deviations(fit, modes).max() < 3.5
    assert_allclose(drive(ONE, fit.transducer(), WIDE, 1).currents[:, 0], fit.fitted, rtol=1e-10)


@pytest.mark.parametrize(
    ("stack", "count"), [(TONPILZ, 1), pytest.param(MATCHED, 2, marks=pytest.mark.long)]
)
def test_a_stack_in_water_gives_its_source_level_but_not_its_loss(stack, count):
    truth = drive(ONE, stack, WIDE, 1)
    with pytest.warns(hydro.AccuracyWarning, match="efficiency too high"):
        fit = fit_admittance(WIDE, truth.currents[:, 0], antenna=ONE, resonances=count)
    again = drive(ONE, fit.transducer(), WIDE, 1)
    assert_allclose(again.currents[:, 0], fit.fitted, rtol=1e-9)
    assert_allclose(again.source_level(UP), truth.source_level(UP), atol=1.2)


def test_water_shows_a_tail_that_recoils():
    head, tail, stiffness, omega = 0.2, 0.6, 1.5e9, 2 * np.pi * WIDE
    spring = 400 + stiffness / (1j * omega)
    behind = spring + 1j * omega * tail
    impedance = 1j * omega * head + spring - spring**2 / behind
    port = (1e-8j * omega + 25 / behind, 5 * (1 - spring / behind), impedance)
    truth = drive(ONE, hydro.TabulatedTransducer(WIDE, *port), WIDE, 1)
    found = fit_admittance(WIDE, truth.currents[:, 0], antenna=ONE).transducer()
    assert 1 / found.recoil == approx(head + tail, rel=1e-5)
    assert_allclose(found.two_port(WIDE), port, rtol=1e-4)


def test_one_element_among_strongly_coupled_ones():
    array, hertz = hydro.layouts.grid(4, 4, 0.061, **PISTON), np.linspace(1.5e3, 4.5e3, 121)
    measured = drive(array, VanDyke(4, 0.2, 1e8, 30, 1e-7), hertz, np.eye(16)[5]).currents[:, 5]
    fit = fit_admittance(hertz, noisy(measured, 1e-3), antenna=array, driven=5, idle="shorted")
    assert (fit.turns_ratios[0], fit.transducer().mass) == approx((4, 0.2), rel=2e-3)


def test_a_spread_moves_every_resonance():
    element = fit_admittance(HERTZ, of_modes(TWO), resonances=2).transducer(turns_ratio=[1e6, -2e6])
    trial = hydro.drive_with_spread(ONE, element, HERTZ, 1, resonance=0.03, q=0.2, trials=1, seed=2)
    pitch, sharpness = np.exp([0.03, 0.2] * np.random.default_rng(2).standard_normal(2))
    expected = of_modes(np.array(TWO) * [pitch, sharpness, pitch / sharpness])
    assert_allclose(trial.currents[0, :, 0], expected, rtol=1e-6)
    assert pickle.loads(pickle.dumps(element)) == element


@pytest.mark.long
def test_the_deviations_in_water_are_the_scatter():
    fits = [
        fit_admittance(WIDE, noisy(WET / 100, 1e-3, seed), radiation_impedance=WATER)
        for seed in range(60)
    ]
    scatter = np.std([fit.turns_ratios for fit in fits])
    assert np.mean([fit.turns_ratio_deviations for fit in fits]) == approx(scatter, rel=0.25)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"resonances": 0}, "whole number"),
        ({"resonances": "all"}, '"auto" or a whole number'),
        ({"resonances": 13}, "at most 12"),
        ({"resonances": 2, "antenna": ONE}, "only 1 of the 2"),
        ({"lead": 5}, "True or False"),
        ({"mass": 1}, "for a fit in water"),
        ({"driven": [0]}, "need antenna"),
        ({"antenna": ONE, "radiation_impedance": WATER}, "counted twice"),
        ({"antenna": ONE, "mass": 1, "turns_ratio": 1}, "only one of"),
        ({"antenna": ONE, "idle": "floating"}, '"open" or "shorted"'),
        ({"antenna": SIX, "driven": [9]}, "no channel 9"),
        ({"antenna": hydro.layouts.line(2, 1)}, "Point has no impedance"),
        ({"radiation_impedance": WATER[:5]}, "each of the 81"),
        ({"radiation_impedance": -WATER}, "negative real part"),
    ],
)
def test_bad_fits(options, message):
    with pytest.raises(ValueError, match=message):
        fit_admittance(WIDE, noisy(WET, 1e-3), **options)


def test_the_water_is_not_taken_off_twice():
    with pytest.raises(ValueError, match="has taken the water off"):
        fit_admittance(WIDE, WET, antenna=ONE).transducer(radiation_impedance=WATER[40])
    dry = fit_admittance(HERTZ, of_modes(TWO), resonances=2)
    with pytest.raises(ValueError, match="against frequency"):
        dry.transducer(mass=1, radiation_impedance=WATER[40])
    with pytest.raises(ValueError, match="each of the 2 resonances"):
        dry.transducer(turns_ratio=[1, 2, 3])


@pytest.fixture(scope="module")
def two_in_air():
    return fit_admittance(HERTZ, 1 / (1 / of_modes(TWO) + 5), resonances=2, lead=True)


def test_a_copy_of_a_fit_keeps_all_that_was_found(two_in_air):
    wet = fit_admittance(WIDE, WET, radiation_impedance=WATER)
    for fit, scale in ((two_in_air, {"turns_ratio": [4, -6]}), (wet, {})):
        for again in (fit._replace(residual=1.0), pickle.loads(pickle.dumps(fit))):
            assert (again.lead, again.deviations) == (fit.lead, fit.deviations)
            assert again.transducer(**scale) == fit.transducer(**scale)


def test_a_changed_fit_gives_the_changed_element(two_in_air):
    changed = two_in_air._replace(circuit=two_in_air.circuit._replace(q=10.0), lead=None)
    assert changed.transducer(turns_ratio=4).q == approx([10, 50])
    assert changed.lead is None
    assert two_in_air.lead == approx((5, 0), abs=1e-6)


def test_a_guessed_turns_ratio_warns_only_where_it_matters(two_in_air):
    guessed = two_in_air.transducer(mass=0.5)
    opposed = two_in_air.transducer(turns_ratio=guessed.turns_ratios * [1, -1])
    levels = [drive(ONE, one, 1e4, 1).source_level(UP) for one in (guessed, opposed)]
    assert levels[0] == approx(levels[1], abs=0.4)
    with pytest.warns(hydro.AccuracyWarning, match="which way the resonance at 13000 Hz moves"):
        drive(ONE, guessed, HERTZ, 1)


def test_what_is_no_transducer_is_named(two_in_air):
    with pytest.raises(ValueError, match=r"got AdmittanceFit.*call its transducer\(\)"):
        drive(ONE, two_in_air, 1e4, 1)
    with pytest.raises(ValueError, match="list of 6 of them; got a list of 2"):
        drive(SIX, [ELEMENT] * 2, 1e4, 1)
