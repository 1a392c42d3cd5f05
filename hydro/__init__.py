"""Beams, directivity and mutual coupling of sonar arrays.

Units are SI, angles degrees and amplitudes peak values; the time factor is exp(+jωt). Numbers
such as (1.45) are equations of M. D. Smaryshev, Directivity of Hydroacoustic Antennas (1973).

>>> beam = steer(layouts.line(11, 0.5, "y"), 1500.0, toward=direction(20))
>>> print(f"{directivity_index(beam):.4f} dB")
10.4139 dB
"""

from hydro_core import build_info

from . import lattice, layouts
from ._analyses.beam import Beam, steer
from ._analyses.coupling import active_impedance, impedance_matrix, radiated_power, solve_velocities
from ._analyses.directivity import directivity, directivity_index
from ._analyses.fields import far_field, near_field, pattern
from ._analyses.focusing import far_zone_distance, focus
from ._analyses.lobes import Lobes, lobes
from ._analyses.phase_centre import phase_centre
from ._antennas.array import Array
from ._antennas.lattices import scan_impedance
from ._antennas.windows import window
from ._basics.accuracy import AccuracyWarning
from ._basics.geometry import direction
from ._basics.medium import Medium
from ._io.array_file import read_array
from ._operators.choice import MethodUsed, methods_used
from ._radiators.convex_body import ConvexBody
from ._radiators.cylinder.baffle import RigidCylinder
from ._radiators.elements import (
    CircularPiston,
    EllipticPiston,
    LineElement,
    Point,
    PulsatingSphere,
    RectangularPiston,
    Strip,
)
from ._radiators.free.patterns import Cardioid, CosinePower, CustomPattern, Dipole, TabulatedPattern
from ._radiators.plane.baffles import ImpedancePlane, RigidPlane, SoftPlane
from ._radiators.protocol import Antenna, Radiator
from ._radiators.sphere.baffle import RigidSphere

__version__ = "0.1.0"

__all__ = [
    "AccuracyWarning",
    "Antenna",
    "Array",
    "Beam",
    "Cardioid",
    "CircularPiston",
    "ConvexBody",
    "CosinePower",
    "CustomPattern",
    "Dipole",
    "EllipticPiston",
    "ImpedancePlane",
    "LineElement",
    "Lobes",
    "Medium",
    "MethodUsed",
    "Point",
    "PulsatingSphere",
    "Radiator",
    "RectangularPiston",
    "RigidCylinder",
    "RigidPlane",
    "RigidSphere",
    "SoftPlane",
    "Strip",
    "TabulatedPattern",
    "active_impedance",
    "build_info",
    "direction",
    "directivity",
    "directivity_index",
    "far_field",
    "far_zone_distance",
    "focus",
    "impedance_matrix",
    "lattice",
    "layouts",
    "lobes",
    "methods_used",
    "near_field",
    "pattern",
    "phase_centre",
    "radiated_power",
    "read_array",
    "scan_impedance",
    "solve_velocities",
    "steer",
    "window",
]
