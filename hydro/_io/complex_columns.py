"""A complex quantity, however a table spreads it over columns."""

from collections.abc import Callable

import numpy as np

from .._basics.types import Complexes, Floats
from .cells import is_complex, read_complex, read_numbers
from .subject import Subject
from .table import Table

_AGREEMENT = 0.01  # of the largest value: room for columns rounded to three digits


def complex_values(
    table: Table,
    subject: Subject,
    columns: dict[str, int],
    names: tuple[str, str, str],
    to_linear: Callable[[int, Floats | Complexes], Floats | Complexes],
) -> Floats | Complexes | None:
    """Read the columns of the real part, the imaginary part and the value that `names` give.

    The value is complex itself, or goes with a column of phase. `to_linear` undoes a column's unit.
    """
    real, imaginary, value = (columns.get(name) for name in names)
    phase = columns.get("phase")
    if (real is None) != (imaginary is None) and value is None:
        raise ValueError(f"columns {names[0]} and {names[1]} go together: add the missing one")
    written_out = value is not None and is_complex(table, value)
    wanted = [real, imaginary] if None not in (real, imaginary) else []
    wanted += [] if value is None else [phase] if written_out else [value, phase]
    found = [column for column in wanted if column is not None]
    numbers = dict(zip(found, read_numbers(table, found).T, strict=True))

    parts = None
    if real is not None and imaginary is not None:
        parts = to_linear(real, numbers[real]) + 1j * to_linear(imaginary, numbers[imaginary])
    if value is None:
        return parts
    whole = to_linear(value, read_complex(table, value) if written_out else numbers[value])
    if phase is not None:
        degrees = subject.degrees(table, {phase: numbers[phase]})[phase]
        whole = whole * np.exp(1j * np.radians(degrees))
    if parts is None:
        return whole
    # Someone may have edited one pair of columns and not the other.
    errors = np.abs((parts if np.iscomplexobj(whole) else np.abs(parts)) - whole)
    if errors.max() > _AGREEMENT * np.abs(parts).max():
        raise ValueError(
            f"{table.place(int(errors.argmax()), value)} disagrees with the columns {names[0]} and "
            f"{names[1]}: remove the columns that are out of date"
        )
    return parts
