"""Impossible input names the argument and the element."""

import numpy as np
import pytest

import hydro
from hydro import Array, Beam, CircularPiston, PulsatingSphere, RigidPlane, steer
from hydro.layouts import arc, grid, line

NAN, INF, X, PLANE = np.nan, np.inf, [1, 0, 0], RigidPlane()
ARRAY, DISC, BALL = line(4, 0.5), CircularPiston(0.1), PulsatingSphere(0.1)
PISTONS = line(4, 0.5, element=DISC, baffle=PLANE)
BEAM = steer(ARRAY, 1e3, X)

CASES = [
    (lambda: Array([]), "positions is empty"),
    (lambda: Array(np.zeros((3, 4))), r"positions must have shape \(N, 3\).*\(3, 4\)"),
    (lambda: Array([X, [0, NAN, 0]]), "positions: element 1 .*finite"),
    (lambda: Array([X, X, [0, 0, -INF]]), "positions: element 2 .*finite"),
    (lambda: Array([X, [1, 2]]), "positions must be real numbers"),
    (lambda: Array([[1j, 0, 0]]), "positions must be real numbers"),
    (lambda: Array([["1", "2", "3"]]), "positions must be real numbers"),
    (lambda: Array(np.ma.masked_equal([X], 1)), "positions must be real numbers"),
    (lambda: Array([[0, 1e200, 0]]), r"positions\[0, 1\].*units"),
    (lambda: Array([X], hydro.Point), "element must be"),
    (lambda: Array([X], medium=1500), "medium must be"),
    (lambda: Array([X], DISC), "needs a rigid surface"),
    (lambda: Array([X, X], normals=[X, [0, 0, 0]]), r"normals\[1\]"),
    (lambda: Array([X], normals=[X, X]), "normals must have shape"),
    (lambda: Array([X], normals=X, width_axes=X), "width_axes.*element 0"),
    (lambda: Array([X], DISC, PLANE, normals=X), "normals: element 0"),
    (lambda: Array([X, [0, 0, 0.01]], DISC, PLANE), "element 1 is 0.01 m in front"),
    (lambda: Array([X, [0, 0, -0.01]], baffle=PLANE), "element 1 is 0.01 m behind"),
    (lambda: Array([[0, 0, 0.05]], BALL, PLANE), "element 0 .*at least 0.1 m"),
    (lambda: Array([[5, 0, 0], X, [1.19999, 0, 0]], DISC, PLANE), "elements 1 and 2 overlap"),
    (lambda: Array(np.zeros((200_000, 3)), BALL), r"elements 0 and \d+ overlap"),
    (lambda: Array([X, X], channels=[3, 3]), "elements 0 and 1 both have number 3"),
    (lambda: Array([X, X], names="ab"), "names must be 2 strings"),
    (lambda: ARRAY.without([4]), "no channel 4"),
    (lambda: ARRAY.without([-1]), "no channel -1"),
    (lambda: ARRAY.without(1.5), "no channel 1.5"),
    (lambda: ARRAY.without(range(4)), "empty"),
    (lambda: ARRAY.joined(PISTONS), r"others\[0\] has element"),
    (lambda: PISTONS.joined(PISTONS.moved([0, 9, 1])), r"others\[0\] has baffle"),
    (lambda: PISTONS.joined(PISTONS), "overlap"),
    (lambda: ARRAY.rotated([0, 0, 0], 10), "axis"),
    (lambda: ARRAY.moved([X, X]), "offset must be one vector"),
    (lambda: line(0, 1), "count"),
    (lambda: line(2, -1), "pitch is -1"),
    (lambda: line(10**12, 1), "GB of memory"),
    (lambda: grid(2, 2, 1, "xx"), "plane must be"),
    (lambda: arc(3, 1, 180), "half_angle"),
    (lambda: hydro.window("chebwin", 8), "kind 'chebwin'"),
    (lambda: CircularPiston(0), "radius is 0"),
    (lambda: hydro.Medium(NAN), "sound_speed is nan"),
    (lambda: RigidPlane((0, 0, 0)), "normal"),
    (lambda: hydro.direction([0, NAN]), r"azimuth\[1\] is nan"),
    (lambda: hydro.direction([0, 1], [0, 1, 2]), "do not broadcast"),
    (lambda: steer(ARRAY.positions, 1e3, X), "antenna must be"),
    (lambda: steer(ARRAY, 0, X), "frequency is 0"),
    (lambda: steer(ARRAY, [1e3, -5], X), r"frequency\[1\] is -5"),
    (lambda: steer(ARRAY, INF, X), "frequency is inf"),
    (lambda: steer(ARRAY, [], X), "frequency is empty"),
    (lambda: steer(ARRAY, 1e13, X), "wavelengths across"),
    (lambda: steer(ARRAY.moved([1e14, 0, 0]), 1e3, X), "wavelengths from"),
    (lambda: steer(PISTONS, 1e8, X), "ka = "),
    (lambda: steer(ARRAY, 1e3, [0, 0, 0]), "toward is .* not zero"),
    (lambda: steer(ARRAY, 1e3, [30, 10]), r"toward must have shape \(..., 3\)"),
    (lambda: steer(ARRAY, [1e3, 2e3], np.eye(3)), r"frequency \(2,\), toward \(3,\)"),
    (lambda: steer(ARRAY, 1e3, X, [1, 2, 3]), "shading must have one value for each of the 4"),
    (lambda: steer(ARRAY, 1e3, X, np.ones((4, 1))), "shading.*ravel"),
    (lambda: steer(ARRAY, 1e3, X, lambda r: r[:, 1]), "shading must not be all zero"),
    (lambda: steer(ARRAY, 1e3, X, phase="true"), "phase must be"),
    (lambda: Beam(ARRAY, 1e3, X, [1, 1, NAN, 1]), r"weights\[2\] is .*nan"),
    (lambda: Beam(ARRAY, 1e3, X, [[1] * 4, [0] * 4]), r"weights\[1\] must not be all zero"),
    (lambda: Beam(ARRAY, 1e3, X, None), "weights must be numbers"),
    (lambda: hydro.pattern(ARRAY, X), "beam must be a Beam"),
    (lambda: hydro.pattern(BEAM, [[X, X], [X, [NAN, 0, 0]]]), r"directions\[1, 1\]"),
    (lambda: hydro.pattern(BEAM, X, reference="max"), "reference must be"),
    (lambda: hydro.pattern(BEAM, X, reference=[X, X]), "reference must be one"),
    (lambda: hydro.lobes(BEAM, "azimuth"), "plane must be"),
    (lambda: hydro.lobes(BEAM, [-2, 0, 0]), "plane is parallel to toward"),
    (lambda: hydro.lobes(steer(ARRAY, 1e9, X)), "wavelengths across"),
    (lambda: hydro.near_field(BEAM, [X, [0.25, 0, 0]]), r"points\[1\] is on element 2"),
    (lambda: hydro.near_field(steer(Array([X], BALL), 1e3, X), X), "inside element 0"),
    (lambda: hydro.near_field(steer(PISTONS, 1e3, X), [0, 0, -1]), r"points\[0\] is 1 m behind"),
    (lambda: hydro.impedance_matrix(PISTONS, -1), "frequency is -1"),
    (lambda: hydro.solve_velocities(PISTONS, 1e3, [1, 1, 1, INF], 1), r"forces\[3\]"),
    (lambda: hydro.solve_velocities(PISTONS, 1e3, 1, [1, 2]), "mechanical_impedance must have"),
    (lambda: hydro.radiated_power(PISTONS, 1e3, NAN), "velocities is"),
]


@pytest.mark.parametrize(("call", "message"), CASES, ids=[message for _, message in CASES])
def test_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_result_that_cannot_fit_is_refused():
    beam = steer(ARRAY, 1e3, hydro.direction(np.arange(300_000)))
    with pytest.raises(ValueError, match="the result needs"):
        hydro.far_field(beam, beam.toward)
