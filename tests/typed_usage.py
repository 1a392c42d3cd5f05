"""Programs as users write them, for mypy to read in `make lint`. Nothing here is run.

Each wrong line carries an ignore. Strict mypy reports an ignore that it does not need, so the
check fails if a mistake is let through.
"""

import math

import numpy as np

import hydro
from hydro import estimates, layouts


def right(beam: hydro.Beam) -> None:
    x = hydro.directivity(beam, method="pairs")
    print(float(x), f"{x:.2f}", round(x, 2), math.log10(x), np.log10(x), 2 * x + 1, abs(x - x))
    print(x[0], x[:, None], x.max(), x.shape, x.round(1).tolist(), len(x), list(x))
    if x > 3 and (x > 3).all():
        layouts.line(8, estimates.grating_free_pitch(1500.0, 30.0), "y", element=hydro.Point())
    print(hydro.lobes(beam, "vertical").width / 2, hydro.lobes(beam, [0, 1, 0]).sidelobe_db.max())
    print(hydro.pattern(beam, hydro.direction([0, 10]), reference="peak").real)
    z = hydro.scan_impedance(hydro.CircularPiston(0.1), np.eye(2), 1500.0, [0, 0, 1])
    print(complex(z), z.imag, z[0])


def wrong(beam: hydro.Beam) -> None:
    hydro.directivity(beam).upper()  # type: ignore[attr-defined]
    hydro.lobes(beam).width.upper()  # type: ignore[attr-defined]
    estimates.disc_width(1.0, 1500.0).upper()  # type: ignore[attr-defined]
    hydro.pattern(beam, [1, 0, 0], method="nuft")  # type: ignore[arg-type]
    hydro.directivity(beam, method="nufft")  # type: ignore[arg-type]
    hydro.pattern(beam, [1, 0, 0], reference="top")  # type: ignore[arg-type]
    hydro.lobes(beam, "horizontl")  # type: ignore[arg-type]
    hydro.window("haming", 8)  # type: ignore[arg-type]
    hydro.read_array("array.csv", units="yd")  # type: ignore[arg-type]
    layouts.line(8, 0.5, "w")  # type: ignore[arg-type]
    layouts.line(8, 0.5, elemnt=hydro.Point())  # type: ignore[call-arg]
    layouts.ring(8, 0.5, baffle="rigid")  # type: ignore[arg-type]
