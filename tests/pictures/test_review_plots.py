"""Pictures of stacks of beams, of a study's figures, and of flat arrays."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from pytest import approx
from scipy.spatial.transform import Rotation

import hydro
from hydro import direction, layouts, noise, plot
from hydro._plot.figures import trend
from hydro._plot.noises import noise_budget
from hydro._plot.stacks import fan, frequency_map
from hydro.study import Requirement, Study

LINE = layouts.line(16, 0.5, "y")
PLATE = layouts.grid(4, 3, 0.1, element=hydro.CircularPiston(0.03), baffle=hydro.RigidPlane())


def axes():
    return Figure().add_subplot()


def lines(ax):
    return {line.get_label(): line.get_xydata() for line in ax.lines}


def factor(phases, count=16):
    return abs(np.exp(1j * np.multiply.outer(phases, np.arange(count))).mean(axis=-1))


def test_a_frequency_map_is_the_array_factor():
    hertz = np.array([3000.0, 750, 1500])
    (cells,) = frequency_map(
        hydro.steer(LINE, hertz, direction(20)), span=90, ax=axes()
    ).collections
    edges = cells.get_coordinates()[0, :, 0]
    sines = np.sin(np.radians((edges[1:] + edges[:-1]) / 2)) - np.sin(np.radians(20))
    expected = factor(np.pi * np.sort(hertz)[:, None] / 1500 * np.asarray(sines))
    assert (edges[0], edges[-1]) == approx((-25, 65))
    assert 10 ** (np.asarray(cells.get_array()) / 20) == approx(expected, abs=2e-3)


@pytest.mark.parametrize(
    ("axis", "toward", "name", "middle"),
    [
        ("y", direction([-4, 4]), "Azimuth", 0),
        ("y", direction([176, -176]), "Azimuth", 180),
        ("z", direction(30, [-4, 4]), "Elevation", 0),
    ],
)
def test_a_fan_marks_where_its_beams_cross(axis, toward, name, middle):
    ax = fan(hydro.steer(layouts.line(16, 0.5, axis), 1500, toward), ax=axes())
    crossing = 20 * np.log10(factor(np.pi * np.sin(np.radians(4))))
    assert ax.lines[-1].get_xydata()[0] == approx([middle, crossing], abs=0.01)
    assert ax.get_xlabel() == f"{name}, deg"


@pytest.mark.parametrize("count", [3, 40])
def test_a_trend_has_every_steering_and_crosses_out_those_that_fail(count):
    asked = Requirement("horizontal_width", at_most=9, frequencies=slice(1200, None))
    study = Study(LINE, [1500, 750, 1000, 1250], np.linspace(0, 60, count), requirements=asked)
    widths = study.figures()["horizontal_width"][..., 0]
    ax = trend(study, "horizontal_width", ax=axes())
    rows, columns = np.nonzero((widths > 9) & (study.frequencies[:, None] >= 1200))
    heights = widths[rows, columns] if count == 3 else study.azimuths[columns]
    expected = np.column_stack([study.frequencies[rows], heights])
    assert len(rows) == study.verdicts()[0].failures > 0
    assert np.array(sorted(lines(ax)["Fails"].tolist())) == approx(
        np.array(sorted(expected.tolist()))
    )
    rising = widths[np.argsort(study.frequencies)].T
    if count == 3:
        assert np.array([line.get_ydata() for line in ax.lines[:3]]) == approx(rising)
        bound = lines(ax)["At most 9 deg"]
        assert bound[bound[:, 1] == 9, 0].min() == 1125
    else:
        assert np.asarray(ax.collections[0].get_array()) == approx(rising)


def test_a_noise_budget_has_each_source_and_their_sum():
    sea = noise.Isotropic().at_level(60) + 2 * noise.Electronic(1e-8, -210)
    drawn = lines(noise_budget(hydro.steer(LINE, [1500, 3000], [1, 0, 0]), sea, ax=axes()))
    # At these pitches the points hear both noises independently.
    powers = {"Isotropic": 1e6, "Electronic": 2e5, "Total": 1.2e6}
    assert {name: points[:, 1] for name, points in drawn.items()} == {
        name: approx([10 * np.log10(power / 16)] * 2) for name, power in powers.items()
    }
    one = noise_budget(hydro.steer(LINE, 1500, [1, 0, 0]), sea, ax=axes())
    assert one.get_yticklabels()[-1].get_text() == "Total: 48.8"


@pytest.mark.parametrize("turn", [[0, 0, 0], [0, 90, 0], [20, 50, -35]])
@pytest.mark.parametrize(
    "array", [PLATE, layouts.line(12, 0.1, element=PLATE.element, baffle=PLATE.baffle)]
)
def test_a_flat_array_keeps_its_true_shape_in_any_plane(array, turn):
    tilted = hydro.placed(array, Rotation.from_rotvec(turn, degrees=True), (4e5, 6e6, -50))
    for ax in (
        plot.layout(tilted, dead=[1, 7], ax=axes()),
        *[plot.element_map(tilted, np.arange(12), dead=[1, 7], ax=axes())] * (array is PLATE),
    ):
        corners = np.array([path.vertices[:-1] for path in ax.collections[-1].get_paths()])
        centres = corners.mean(axis=1)
        assert np.linalg.norm(corners - centres[:, None], axis=2) == approx(0.03, abs=1e-7)
        gaps = [np.linalg.norm(one - one[0], axis=1) for one in (centres, array.positions)]
        assert gaps[0] == approx(gaps[1], abs=1e-7)
        assert lines(ax)["Dead"] == approx(centres[[1, 7]], abs=1e-7)


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: frequency_map(hydro.steer(LINE, 1e3, [1, 0, 0])), "several frequencies"),
        (lambda: frequency_map(hydro.steer(LINE, [1e3, 2e3], direction([0, 9]))), "one direction"),
        (lambda: fan(hydro.steer(LINE, [1e3, 2e3], direction([0, 9]))), "at one frequency"),
        (lambda: fan(hydro.steer(LINE, 1e3, np.eye(3))), "one row"),
        (lambda: trend(Study(LINE, [1e3, 2e3]), "source_level"), "has no source_level"),
        (lambda: trend(Study(LINE, 1e3), "directivity_index"), "one point"),
        (lambda: trend(Study(LINE, [1e3, 2e3]), "vertical_width"), "no value at any point"),
        (lambda: noise_budget(hydro.steer(LINE, 1e3, [1, 0, 0]), noise.Surface()), "no level"),
        (lambda: plot.layout(LINE, dead=[16]), "no channel 16"),
    ],
)
def test_bad_input(draw, message):
    with pytest.raises(ValueError, match=message):
        draw()


def test_a_trend_crosses_a_steering_behind_the_baffle():
    study = Study(
        PLATE, 7e3, 0, [-40, 60, 90], requirements=Requirement("peak_sidelobe_db", at_most=0)
    )
    assert study.verdicts()[0].failures == 1
    assert lines(trend(study, "peak_sidelobe_db", ax=axes()))["Fails, no value"][:, 0] == [-40]
