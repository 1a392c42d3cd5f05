"""Warnings that the figures of a cut are not those that the caller had in mind."""

import numpy as np

from ..._basics.accuracy import warn_accuracy
from ..._basics.checks import entry
from ..._basics.geometry import angles_of
from ..._basics.slips import SPARSE_SIZE, suspect_millimetres
from ..._basics.types import Floats
from ..beam import Beam

MAX_WAVELENGTHS = 2e5
# Another lobe may stand this far above the main one, as the grating lobe of steered pistons does.
OUTSHONE_DB = 20.0


def check_scale(beam: Beam) -> None:
    """Hint at a slip of units before the work that it would drag out. Far worse is refused."""
    part = max(beam._excitations, key=lambda part: part.wavenumber)
    radiator, wavelength = part.radiator, 2 * np.pi / part.wavenumber
    # The outline's diagonal is quicker to find than the size, and clears nearly every antenna.
    diagonal = np.linalg.norm(np.ptp(radiator.outline, axis=0))
    if SPARSE_SIZE * wavelength < diagonal and radiator.size <= MAX_WAVELENGTHS * wavelength:
        positions = None if radiator.continuous else np.asarray(radiator.positions)
        suspect_millimetres(radiator.size, wavelength, positions)


def described(unit: Floats) -> str:
    azimuth, elevation = angles_of(unit)
    return f"azimuth {azimuth:z.2f}°, elevation {elevation:z.2f}°"


def warn_of_higher_lobe(shape: tuple[int, ...], row: int, excess_db: float, top: Floats) -> None:
    warn_accuracy(
        f"the main lobe of {entry('beam', shape, row)}, which is the one at toward, lies "
        f"{excess_db:.1f} dB under another at {described(top)}: its width and side lobes are of "
        "the lower one, so check the steering and the way the elements face, or give the higher "
        "one as toward"
    )
