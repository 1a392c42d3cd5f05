"""hydro is a quiet guest in another program."""

import inspect
import json
import subprocess
import sys

import numpy as np
import pytest

import hydro

PROGRAM = """
import contextlib, json, logging, os, random, signal, sys, threading, warnings
import numpy as np
# What SciPy does when it is imported is its own affair.
import scipy.fft, scipy.integrate, scipy.linalg, scipy.sparse.linalg, scipy.spatial, scipy.special
import threadpoolctl

def state():
    return repr([
        dict(os.environ), os.getcwd(), sys.path, sys.getrecursionlimit(), sys.excepthook,
        sys.stdout, sys.stderr, warnings.filters, warnings.showwarning, logging.root.handlers,
        logging.root.level, random.getstate(), np.random.get_state(), np.geterr(),
        np.get_printoptions(), [signal.getsignal(number) for number in signal.valid_signals()],
        threading.active_count(), threadpoolctl.threadpool_info(), sys.float_info.min / 2,
    ])

before, known = state(), set(sys.modules)
import hydro
imported = state()
beam = hydro.steer(hydro.layouts.line(16, 0.5, "y"), 1500.0, [1, 0, 0])
hydro.lobes(beam), hydro.monte_carlo(beam, hydro.Errors(0.1), 10)
hydro.study.Study(beam.antenna, 1500.0, noise=hydro.noise.Surface()).figures()
new = {name.partition(".")[0] for name in set(sys.modules) - known} - sys.stdlib_module_names
with open(sys.argv[1], "w") as file:
    json.dump({"new": sorted(new), "states": [before, imported, state()]}, file)
"""


@pytest.fixture(scope="module")
def guest(tmp_path_factory):
    path = tmp_path_factory.mktemp("guest") / "found.json"
    done = subprocess.run([sys.executable, "-c", PROGRAM, path], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(path.read_text()) | {"printed": done.stdout + done.stderr}


def test_no_optional_package_is_loaded(guest):
    public = {name for name in guest["new"] if not name.startswith("_")}
    assert public - {"numpy", "scipy"} == {"hydro", "hydro_core"}


def test_no_global_state_changes(guest):
    before, imported, used = guest["states"]
    assert before == imported == used


def test_nothing_is_printed(guest):
    assert guest["printed"] == ""


def large_objects():
    noise, hertz, up = hydro.noise, np.linspace(9e3, 13e3, 30), hydro.direction(0, 80)
    array = hydro.layouts.grid(
        6, 6, 0.075, element=hydro.CircularPiston(0.03), baffle=hydro.RigidPlane()
    )
    element, errors = hydro.VanDyke(4, 0.2, 9.7e8, 500, 1e-8), hydro.Errors(0.1, 5)
    beam, ramp = hydro.steer(array, 10e3, up), np.linspace(0, 90, 500)
    wiring = hydro.Wiring(np.arange(36) // 6, cable_impedance=np.ones(6))
    driven, port = hydro.drive(array, element, hertz, 1.0, toward=up), element.two_port(hertz)
    return [
        *(array, array.at(10e3), array.at(10e3).impedance(), beam, driven.beam(), driven),
        *(element, errors, wiring, port, driven.margins(10), hydro.lobes(beam)),
        hydro.TabulatedTransducer(hertz, *port),
        hydro.TabulatedPattern(2 * ramp, 1 + ramp),
        hydro.WiredArray(array, element),
        hydro.fit_admittance(hertz, port[0] + port[1] ** 2 / port[2]),
        hydro.receive(array, element, hertz, up),
        hydro.monte_carlo(beam, errors, 50),
        hydro.damage(beam, range(20)),
        hydro.rank_channels(beam),
        hydro.gain_tradeoff(array, 10e3, up),
        hydro.coarray.spectrum(array),
        hydro.adaptive.PowerMinimiser(np.ones(500)),
        hydro.apertures.Curve(np.outer(ramp, [1, 0, 0])),
        hydro.apertures.Stack(hydro.apertures.Ring(1.0), ramp),
        noise.Tabulated(ramp, 1 + ramp),
        noise.Measured(np.eye(100)),
        noise.Sources(1 + np.outer(ramp, [1, 0, 0])),
        sum(noise.PlaneWave(hydro.direction(angle)) for angle in ramp[:50]),
        hydro.study.Study(array, hertz, ramp, title="long " * 100),
    ]


OBJECTS = {type(one).__name__: one for one in large_objects()}


@pytest.mark.parametrize("name", OBJECTS)
def test_a_repr_is_one_short_line(name):
    text = repr(OBJECTS[name])
    assert len(text) <= 240
    assert "\n" not in text
    assert " at 0x" not in text


def test_a_short_repr_keeps_the_figures():
    port = hydro.TwoPort(np.zeros(30), np.array([4.0, 1 / 3]), np.complex128(1 + 2j))
    fields = "blocked_admittance=<(30,)>, turns_ratio=[4, 0.333333], mechanical_impedance=1+2j"
    assert repr(port) == f"TwoPort({fields})"
    assert repr(OBJECTS["IdenticalRadiator"]) == "IdenticalRadiator(frequency=10000, ports=36)"
    assert "resonance=11083.9," in repr(OBJECTS["AdmittanceFit"])
    mixture = repr(OBJECTS["Mixture"])
    assert mixture.endswith(f" + <{50 - mixture.count('PlaneWave')} more>")


def test_every_public_class_has_a_repr_of_its_own():
    modules = [hydro, *filter(inspect.ismodule, map(vars(hydro).get, hydro.__all__))]
    members = [getattr(module, name) for module in modules for name in module.__all__]
    classes = [one for one in members if isinstance(one, type) and not inspect.isabstract(one)]
    plain = [one for one in classes if one.__repr__ is object.__repr__]
    assert [one for one in plain if not getattr(one, "_is_protocol", False)] == []
