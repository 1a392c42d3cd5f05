"""Long work says how far it has come, and can be stopped from there."""

import threading

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import hydro
from hydro._basics import progress as module

POINTS = np.random.default_rng(0).uniform(-50, 50, (20_000, 3))
PISTONS = {"element": hydro.CircularPiston(0.16), "baffle": hydro.RigidPlane()}
SPHERES = hydro.layouts.line(8, 0.5, element=hydro.PulsatingSphere(0.01))


@pytest.fixture(autouse=True)
def every_report(monkeypatch):
    monkeypatch.setattr(module, "_SECONDS_BETWEEN", 0)


def test_a_stack_counts_its_frequencies_and_gives_the_same_bits():
    seen, hertz = [], [900.0, 1000.0, 1100.0, 1200.0]
    with hydro.progress(seen.append, after=0):
        watched = hydro.impedance_matrix(SPHERES, hertz)
    assert_array_equal(watched, hydro.impedance_matrix(SPHERES, hertz))
    assert [(one.task, one.share) for one in seen] == [("frequencies", n / 4) for n in (1, 2, 3, 4)]
    assert seen[0].remaining == pytest.approx(3 * seen[0].elapsed)


def test_a_report_stops_a_loop_in_the_core():
    def stop(state):
        if state.share:
            raise TimeoutError(state)

    beam = hydro.steer(hydro.Array(POINTS), 1500.0, [0, 0, 1])
    directions = np.random.default_rng(1).normal(size=(500_000, 3))
    with pytest.raises(TimeoutError) as caught, hydro.progress(stop, after=0):
        hydro.far_field(beam, directions, method="direct")
    assert 0 < caught.value.args[0].share < 1


def test_quick_work_and_other_threads_are_not_reported():
    seen = []
    with hydro.progress(seen.append, after=1000):
        hydro.impedance_matrix(SPHERES, [900.0, 1000.0])
    with hydro.progress(seen.append, after=0):
        other = threading.Thread(target=hydro.impedance_matrix, args=(SPHERES, [900.0, 1000.0]))
        other.start()
        other.join()
    assert not seen


def test_the_default_writes_a_line_to_standard_error(capsys):
    with hydro.progress(after=0):
        hydro.impedance_matrix(SPHERES, [900.0, 1000.0])
    assert capsys.readouterr().err.startswith("hydro: frequencies, 50 %, about ")
    with pytest.raises(ValueError, match="must be a function"), hydro.progress(True):
        pass


def test_an_iterative_solve_reports_the_digits_that_it_has_gained():
    panel, seen = hydro.layouts.grid(12, 12, 0.5, **PISTONS), []
    with hydro.progress(seen.append, after=0):
        hydro.solve_velocities(panel.without([7]), 1500.0, 1.0, 2e4, method="lattice")
    shares = [one.share for one in seen if one.task == "solving"]
    assert len(shares) > 3
    assert shares == sorted(shares)


def test_a_solve_on_a_grid_names_its_phases_and_never_goes_back():
    places = hydro.layouts.grid(30, 30, 0.6).positions
    places = places + np.random.default_rng(0).uniform(-0.1, 0.1, places.shape) * [1, 1, 0]
    panel, seen = hydro.Array(places, **PISTONS), []
    with hydro.progress(seen.append, after=0):
        hydro.solve_velocities(panel, 1500.0, 1.0, 2e4, method="grid")
    assert {"preparing the solve", "sampling the kernel"} <= {one.task for one in seen}
    shares = [one.share for one in seen if one.task == "solving"]
    assert shares == sorted(shares)
    assert shares[-1] > 0.9


def test_a_near_field_of_pistons_reports():
    beam, seen = hydro.steer(hydro.layouts.grid(2, 2, 0.5, **PISTONS), 1500.0, [0, 0, 1]), []
    with hydro.progress(seen.append, after=0):
        hydro.near_field(beam, [0, 0, 1])
    assert "summing over the elements" in {one.task for one in seen}
