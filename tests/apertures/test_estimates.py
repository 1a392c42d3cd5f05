"""Each rule keeps the error that its docstring states, wherever it does not warn."""

import itertools
import warnings

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import FREQUENCY as F
from reference import RHO_C, K
from scipy import special

import hydro
from hydro import apertures as ap
from hydro import direction
from hydro import estimates as rule
from hydro._basics.special import integral_of_j0

X, Y, Z = np.eye(3)
STEERINGS = [0, 15, 30, 45, 60, 75, 90]


def concentration(antenna, toward, shading=None):
    return hydro.directivity(hydro.steer(antenna, F, toward, shading))


def unsteered(antenna, toward):
    return hydro.Beam(antenna, F, toward, 1.0)


def width(antenna, toward, shading=None):
    return hydro.lobes(hydro.steer(antenna, F, toward, shading)).width


def cosine(length, power=1):
    return lambda r: np.cos(np.pi * r[:, 0] / length) ** power


def spread(length, power):
    return length * np.sqrt([1 / 12, 1 / 4 - 2 / np.pi**2, 1 / 12 - 1 / (2 * np.pi**2)][power])


def rigid_sector(radius, height, angle):
    patch = hydro.RectangularPiston(2 * radius * np.radians(angle), height)
    return hydro.directivity(
        unsteered(hydro.Array([radius * X], patch, hydro.RigidCylinder(radius)), X)
    )


def rigid_cap(radius, angle):
    cap = hydro.CircularPiston(radius * np.radians(angle))
    return hydro.directivity(
        unsteered(hydro.Array([radius * Z], cap, hydro.RigidSphere(radius)), Z)
    )


def highest(function):
    return max(function(angle) for angle in np.arange(5, 45, 0.5))


def arc_field(radius, angle):
    line = K * RHO_C / (4 * np.pi) * 2 * radius * np.radians(angle)
    return abs(hydro.far_field(unsteered(ap.Arc(radius, angle), X), X)) / line


def level_at_mean_pressure(radius):
    beam, ka = unsteered(ap.Disc(radius), Z), K * radius
    pressure = RHO_C * np.hypot(1 - special.j1(2 * ka) / ka, special.struve(1, 2 * ka) / ka)
    return abs(hydro.far_field(beam, Z)) / pressure / np.sqrt(2) / 1e-6


def with_errors(count, pitch, amplitude, phase):
    return hydro.steer(hydro.layouts.line(count, pitch), F, Y), hydro.Errors(amplitude, phase)


def null_level(count, amplitude, phase):
    beam, errors = with_errors(count, 0.5, amplitude, phase)
    return hydro.mean_power_pattern(beam, errors, direction(np.degrees(np.arccos(2 / count))))


def by_errors(count, pitch, amplitude, phase):
    plain = hydro.directivity(with_errors(count, pitch, 0, 0)[0])
    return rule.directivity_with_errors(plain, count, amplitude, phase)


def decibels(limit):
    return 10 ** (-limit / 10) - 1, 10 ** (limit / 10) - 1


# The estimate, the exact value, the values of each argument, and the least and greatest error.
RULES = {
    "segment_width": (
        lambda n, a: rule.segment_width(n, F, a),
        lambda n, a: width(ap.Segment(n), direction(90 - a)),
        ([1.8, 2, 2.6, 4.5, 7.7, 20, 31], STEERINGS),
        (-0.03, 0.03),
    ),
    "shaded_segment_width": (
        lambda n, p, a: rule.shaded_segment_width(spread(n, p), F, a),
        lambda n, p, a: width(ap.Segment(n), direction(90 - a), cosine(n, p)),
        ([7, 9.2, 11.1, 40], [0, 1, 2], [0, 30, 45, 90]),
        (-0.11, -0.02),
    ),
    "disc_width": (
        lambda a: rule.disc_width(a, F),
        lambda a: width(ap.Disc(a), Z),
        ([1, 1.5, 6],),
        (-0.012, 0),
    ),
    "ring_width": (
        lambda a, u: rule.ring_width(a, F),
        lambda a, u: width(ap.Ring(a), direction(0, u)),
        ([1, 1.5, 6], [0, 90]),
        (-0.006, 0),
    ),
    "segment_directivity": (
        lambda n, p, a: rule.segment_directivity(
            n, F, a, efficiency=ap.Segment(n).efficiency(cosine(n, p))
        ),
        lambda n, p, a: concentration(ap.Segment(n), direction(90 - a), cosine(n, p)),
        ([2, 2.7, 4, 7, 15, 60], [0, 1], STEERINGS),
        (-0.06, 0.001),
    ),
    "slow_wave_directivity": (
        lambda n: rule.slow_wave_directivity(n, F),
        lambda n: hydro.directivity(hydro.slow_wave_beam(ap.Segment(n), F, X)),
        ([5, 5.1, 5.3, 10, 300],),
        (-0.04, 0),
    ),
    "ring_directivity": (
        lambda a, e: rule.ring_directivity(a, F),
        lambda a, e: concentration(ap.Ring(a), direction(0, e)),
        (np.arange(2, 3, 0.07), [0, 45, 80, 90]),
        (-0.18, 0.18),
    ),
    "arc_pressure_gain": (
        lambda a, h: rule.arc_pressure_gain(a, h, F),
        arc_field,
        ([4, 5.5, 8, 30], range(3, 46, 3)),
        (-0.02, 0.02),
    ),
    "arc_directivity": (
        lambda a, h: rule.arc_directivity(a, h, F),
        lambda a, h: hydro.directivity(unsteered(ap.Arc(a, h), X)),
        ([4, 5.5, 8, 30], range(3, 46, 3)),
        (-0.06, 0.06),
    ),
    "line_directivity": (
        lambda n, d, a: rule.line_directivity(n, d, F, a),
        lambda n, d, a: concentration(hydro.layouts.line(n, d), direction(90 - a)),
        ([5, 10, 40], [0.2, 0.4, 0.5, 0.7, 0.8, 1, 1.4, 2.5], STEERINGS),
        (-0.06, 0.06),
    ),
    "plane_directivity": (
        lambda s, a, disc: rule.plane_directivity(s * s, F, a),
        lambda s, a, disc: concentration(
            ap.Disc(s / np.sqrt(np.pi)) if disc else ap.Rectangle(s, s), direction(0, 90 - a)
        ),
        ([1, 1.2, 1.4, 1.7, 2, 2.5, 3.5, 7.5], STEERINGS, [False, True]),
        (-0.08, 0.08),
    ),
    "long_rectangle_directivity": (
        lambda h, w, a: rule.long_rectangle_directivity(h, w, F, a),
        lambda h, w, a: concentration(ap.Rectangle(h, w), direction(0, 90 - a)),
        ([2.5, 5, 20], [0.1, 0.5, 1, 3], STEERINGS),
        (-0.08, 0.04),
    ),
    "parallel_segments_directivity": (
        lambda n, d, h, a: rule.parallel_segments_directivity(n, d, h, F, a),
        lambda n, d, h, a: concentration(
            ap.Stack(ap.Segment(h), d * np.arange(n)), direction(90, a)
        ),
        ([2, 10], [0.25, 0.5, 1], [5, 7, 19], [0, 30, 90]),
        (-0.04, 0.04),
    ),
    "sector_directivity": (
        lambda a, h, s: rule.sector_directivity(a, s, h, F),
        rigid_sector,
        ([4, 6, 20], [2, 6], range(5, 46, 5)),
        (-0.05, 0.05),
    ),
    "cap_directivity": (
        lambda a, h: rule.cap_directivity(a, h, F),
        rigid_cap,
        ([4, 6, 20], range(3, 35)),
        (-0.03, 0.03),
    ),
    "best_sector_half_angle": (
        lambda a: rigid_sector(a, 4, rule.best_sector_half_angle(a, F)),
        lambda a: highest(lambda angle: rigid_sector(a, 4, angle)),
        ([2, 8],),
        (-0.002, 0.002),
    ),
    "best_cap_half_angle": (
        lambda a: rigid_cap(a, rule.best_cap_half_angle(a, F)),
        lambda a: highest(lambda angle: rigid_cap(a, angle)),
        ([2, 3, 8],),
        (-0.002, 0.002),
    ),
    "stack_directivity": (
        lambda n, d, s, a: rule.stack_directivity(n, d, s * s, F, a),
        lambda n, d, s, a: concentration(
            ap.Stack(ap.Rectangle(s, s, False), d * np.arange(n)), direction(0, 90 - a)
        ),
        ([2, 3], [0.12, 0.25, 0.5], [5, 10], [0, 30]),
        (-0.06, 0.06),
    ),
    "horn_directivity": (
        lambda a, s, h: rule.horn_directivity(a, s, h, F),
        lambda a, s, h: hydro.directivity(unsteered(ap.Horn(a, s, h), X)),
        ([0.02, 0.119, 0.35, 1], [10, 30, 90], [4, 7, 12, 20]),
        (-0.07, 0),
    ),
    "highest_source_level": (
        lambda a: 10 ** (rule.highest_source_level(np.pi * a * a, 1, F) / 10),
        lambda a: level_at_mean_pressure(a) ** 2,
        ([1, 1.1, 1.3, 1.6, 5],),
        decibels(0.3),
    ),
    "band_sidelobe_db": (
        lambda b, a: 10 ** (rule.band_sidelobe_db(10, (F, b * F), a) / 10),
        lambda b, a: hydro.band_pattern(ap.Segment(10), (F, b * F), Y, direction(90 - a)) ** 2,
        ([1.3, 2, 3], [5.8, 7, 8.5, 12, 13, 43, 70]),
        decibels(1),
    ),
    "surface_noise_gain_db": (
        lambda h: 10 ** (rule.surface_noise_gain_db(h, F) / 10),
        lambda h: (
            10
            ** (
                hydro.array_gain_db(unsteered(ap.Curve([0 * Z, h * Z]), X), hydro.noise.Surface())
                / 10
            )
        ),
        ([2, 2.25, 2.75, 9],),
        decibels(0.1),
    ),
    "error_floor_db": (
        lambda n, e, p: 10 ** (rule.error_floor_db(n, e, p) / 10),
        null_level,
        ([4, 30], [0.01, 0.2, 0.31], [0, 5, 18]),
        decibels(0.25),
    ),
    "directivity_with_errors": (
        by_errors,
        lambda *case: hydro.directivity(with_errors(*case)[0], errors=with_errors(*case)[1]),
        ([10, 50], [0.2, 0.5, 0.8], [0.01, 0.31], [0, 18]),
        (-0.02, 0.02),
    ),
}


@pytest.mark.parametrize(("estimate", "exact", "values", "bounds"), RULES.values(), ids=RULES)
def test_the_stated_error(estimate, exact, values, bounds):
    errors = {}
    for case in itertools.product(*values):
        with warnings.catch_warnings(record=True, action="always") as caught:
            rough = estimate(*case)
        assert all(each.category is hydro.AccuracyWarning for each in caught)
        if not caught:
            errors[case] = float(rough / exact(*case) - 1)
    assert len(errors) >= 2
    worst = [(pick(errors, key=errors.get), pick(errors.values())) for pick in (min, max)]
    assert bounds[0] <= worst[0][1] <= worst[1][1] <= bounds[1], worst


def test_every_rule_is_held():
    inverses = {name for name in rule.__all__ if "_for_" in name or "grating" in name}
    assert set(rule.__all__) == set(RULES) | inverses


def test_inverses_undo_their_rules():
    steering, sea = np.array([0, 40, 90]), {"medium": hydro.Medium(1450)}
    shaded = {"efficiency": 0.8} | sea
    assert_allclose(
        rule.segment_width(rule.length_for_width(4, F, steering, **sea), F, steering, **sea), 4
    )
    assert_allclose(rule.disc_width(rule.radius_for_width(4, F, **sea), F, **sea), 4)
    length = rule.length_for_directivity_index(20, F, steering, **shaded)
    assert_allclose(rule.segment_directivity(length, F, steering, **shaded), 100)
    area = rule.area_for_directivity_index(30, F, 40, **shaded)
    assert_allclose(rule.plane_directivity(area, F, 40, **shaded), 1000)
    assert_allclose(rule.error_floor_db(50, rule.deviation_for_error_floor(-40, 50)), -40)
    pitch = rule.grating_free_pitch(12, F, steering[:2], **sea)
    assert_allclose(rule.grating_free_steering(12, pitch, F, **sea), steering[:2], atol=1e-9)
    assert_allclose(rule.grating_free_steering(12, [0.1, 2], F), [90, np.nan])


def test_the_grating_lobe_ends_on_the_axis():
    beam = hydro.steer(hydro.layouts.line(12, rule.grating_free_pitch(12, F, 25)), F, direction(65))
    assert abs(hydro.pattern(beam, -X)) < 1e-12


def test_a_wide_rectangle_needs_the_integral_of_j0_far_out():
    assert_allclose(rule.long_rectangle_directivity(20, 3.3, F), 832.9, atol=0.05)
    x = np.r_[1e-6, np.linspace(0.5, 60, 35), 25.765365, 39.999, 40, 300, 1e4]
    with mpmath.workdps(30):
        exact = [float(one * mpmath.hyp1f2(0.5, 1, 1.5, -(mpmath.mpf(one) ** 2) / 4)) for one in x]
    assert_allclose(integral_of_j0(x), exact, 1e-13)


def test_the_books_own_figures():
    assert_allclose(rule.sector_directivity(34 / K, 25, 5, F), 112.1541936, 1e-9)
    assert_allclose(rule.arc_pressure_gain(34 / K, 25, F), 0.6148152256, 1e-9)
    assert_allclose(rule.arc_directivity(25 / K, 30, F), 2.81322, 2e-6)
    assert_allclose(
        rule.long_rectangle_directivity(20, 1, F, [0, 60, 90]),
        [258.6860087, 118.2259940, 160],
        1e-8,
    )
    assert_allclose(
        rule.parallel_segments_directivity(10, 0.5, 20, F, [0, 30]) / 400,
        [1.528852815, 1.285178326],
        1e-9,
    )
    with pytest.warns(hydro.AccuracyWarning, match="outside its range"):
        stacked = rule.stack_directivity(3, 0.2, np.pi * (20 / K) ** 2, F, [0, 30])
    assert_allclose(stacked, [383.714884032, 345.670443715], 1e-10)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: rule.segment_width(-1, F), "length is -1"),
        (lambda: rule.segment_width(9, F, 100), "steering is 100"),
        (lambda: rule.length_for_width(0, F), "width is 0"),
        (lambda: rule.grating_free_pitch(2.5, F), "whole number"),
        (lambda: rule.plane_directivity(9, F, efficiency=2), "efficiency is 2"),
        (lambda: rule.area_for_directivity_index(20, F, 90), "no area is seen"),
        (lambda: rule.band_sidelobe_db(9, (2, 1), 30), "band must be"),
        (lambda: rule.disc_width(9, F, medium=1500), "medium must be"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@pytest.mark.filterwarnings("ignore:this estimate is outside its range")
def test_the_worked_examples_at_the_edge_of_their_range():
    assert_allclose(rule.long_rectangle_directivity(20, 1, F, 80), 84.04690335, 1e-8)
    assert_allclose(
        rule.long_rectangle_directivity(20, np.array([1, 2, 3, 5, 10]) / K, F) / 40,
        [2.084723912, 2.355586402, 2.861207697, 4.794364641, 9.770027640],
        1e-8,
    )
    found = [rule.parallel_segments_directivity(10, pitch, 20, F) / 400 for pitch in (1, 1.4)]
    assert_allclose(found, [0.4474885927, 1.129226539], 1e-8)
