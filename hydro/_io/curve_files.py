"""A transducer's admittance or sensitivity against frequency."""

import os
import re
from collections.abc import Mapping, Sequence
from typing import ClassVar, Literal

import numpy as np

from .._basics.types import Complexes, Floats
from .cells import is_complex, read_numbers
from .complex_columns import complex_values
from .source import reading
from .subject import ANGLES, Subject
from .table import Table

_HERTZ = {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6}
_SIEMENS = {"S": 1.0, "mS": 1e-3, "uS": 1e-6, "nS": 1e-9}
_OHMS = {"ohm": 1.0, "kohm": 1e3}
# What to add for dB re 1 V/µPa.
_LEVELS_DB = {"dB": 0.0, "dB re 1 V/uPa": 0.0, "dB re 1 V/Pa": -120.0}
_VOLTS_PER_MICROPASCAL = {"V/uPa": 1.0, "V/Pa": 1e-6, "mV/Pa": 1e-9, "uV/Pa": 1e-12}

_MICRO = "[u\u00b5\u03bc]"
_DECIBELS_RE_VOLT = r"db(?:v|(?:re[lf]?\.?|//)1?v)"
_FREQUENCY = "f|freq|frequency"
_HERTZ_SPELLINGS = {"Hz": "hz|hertz", "kHz": "khz", "MHz": "(?!(?-i:mH))mhz"}
# A hydrophone's sheet that ends below this is as likely in kHz.
_SURELY_HERTZ = 1000


class _Admittance(Subject):
    noun = "admittances"
    example = "frequency (kHz),G (mS),B (mS)"
    meanings: ClassVar[Mapping[str, str]] = {
        "frequency": _FREQUENCY,
        "G": "gp?|conductance(?: g)?|(?:re|real) y|y (?:re|real)",
        "B": "bp?|susceptance(?: b)?|(?:im|imag) y|y (?:im|imag)",
        "Y": "(?:abs )?y|admittance(?: y| magnitude)?",
        "R": "rs?|resistance(?: r)?|(?:re|real) z|z (?:re|real)",
        "X": "xs?|reactance(?: x)?|(?:im|imag) z|z (?:im|imag)",
        "Z": "(?:abs )?z|impedance(?: z| magnitude)?",
        "phase": "phase(?: angle)?|theta|\u03b8|phi|\u03c6",
    }
    essential = frozenset(meanings)
    spellings: ClassVar[Mapping[str, str]] = {
        **_HERTZ_SPELLINGS,
        "S": "s|siemens|mhos?",
        "mS": "ms|mmhos?",
        "uS": f"{_MICRO}(?:s|mhos?)",
        "nS": "ns",
        "ohm": "ohms?|\u03a9",
        "kohm": "k(?:ohms?|\u03a9)",
        **ANGLES,
    }
    unit_in_notes = re.compile(
        rf"(?<!\d)(?<!\d )\b(?:[kM]Hz|(?:m|n|{_MICRO})S|k[Oo]hms?|k\u03a9)\b"
    )
    widths = (3,)


class _Sensitivity(Subject):
    noun = "sensitivities"
    example = "frequency (Hz),sensitivity (dB)"
    meanings: ClassVar[Mapping[str, str]] = {
        "frequency": _FREQUENCY,
        "sensitivity": "(?:(?:receive|receiving|voltage) )*(?:sensitivity|sens)(?: d ?b re .*)?"
        "|m|rvs|ocv|ocvr|ocvs|ocrr|ffvs|level|d ?b",
    }
    essential = frozenset(meanings)
    spellings: ClassVar[Mapping[str, str]] = {
        **_HERTZ_SPELLINGS,
        "dB": "db",
        "dB re 1 V/uPa": f"{_DECIBELS_RE_VOLT}/1?{_MICRO}pa",
        "dB re 1 V/Pa": f"{_DECIBELS_RE_VOLT}/1?pa",
        "V/uPa": f"v/{_MICRO}pa",
        "V/Pa": "v/pa",
        "mV/Pa": "mv/pa",
        "uV/Pa": f"{_MICRO}v/pa",
    }
    unit_in_notes = re.compile(r"(?<!\d)(?<!\d )\b[kM]Hz\b|dB re\.? ?1 ?V/Pa")
    widths = (2,)

    def guess(self, table: Table) -> list[str]:
        return ["frequency", "sensitivity"] if len(table.header) == 2 else super().guess(table)


_ADMITTANCE, _SENSITIVITY = _Admittance(), _Sensitivity()


def read_admittance(
    path: str | os.PathLike[str],
    *,
    variable: str | None = None,
    columns: str | Sequence[str] | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
) -> tuple[Floats, Complexes]:
    """Give rising frequencies in Hz and admittances G + jB in S, as `fit_admittance` takes them.

    Beside a column frequency, the file has G and B, R and X, or Y or Z (complex, or with a column
    phase). Units come from the header, as in "G (mS)". The options are as for `read_array`.
    """
    with reading(path, _ADMITTANCE, variable, columns, decimal, encoding) as table:
        found = _ADMITTANCE.columns(table)
        hertz = _frequencies(table, _ADMITTANCE, found)
        if {"Y", "Z", "phase"} <= found.keys() and not {"G", "B"} <= found.keys():
            raise ValueError("the phase may be that of Y or of Z: set the option columns")
        if {"Y", "Z"} <= found.keys():
            found.pop("phase", None)

        def in_units(names: tuple[str, str, str], scales: dict[str, float]) -> Complexes | None:
            def scaled(column: int, values: Floats | Complexes) -> Floats | Complexes:
                return values * scales[_ADMITTANCE.unit_or_default(table, column, list(scales))]

            values = complex_values(table, _ADMITTANCE, found, names, scaled)
            return values if values is not None and np.iscomplexobj(values) else None

        admittances = in_units(("G", "B", "Y"), _SIEMENS)
        if admittances is None and (impedances := in_units(("R", "X", "Z"), _OHMS)) is not None:
            if (shorted := np.abs(impedances) < 1e-300).any():
                row = table.row_numbers[int(shorted.argmax())]
                raise ValueError(f"{table.row_word} {row} has no impedance: remove it")
            admittances = 1 / impedances
        if admittances is None:
            raise ValueError(
                "an admittance needs columns G and B, R and X, or Y or Z with a phase: "
                "rename the columns, or set the option columns"
            )
        order = np.argsort(hertz, kind="stable")
        return hertz[order], admittances[order]


def read_sensitivity(
    path: str | os.PathLike[str],
    *,
    variable: str | None = None,
    columns: str | Sequence[str] | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
) -> tuple[Floats, Floats]:
    """Give rising frequencies in Hz and a hydrophone's sensitivities in dB re 1 V/µPa.

    The file has columns frequency and sensitivity, or just two columns. Other units, such as
    dB re 1 V/Pa or mV/Pa, come from the header. The options are as for `read_array`.
    """
    with reading(path, _SENSITIVITY, variable, columns, decimal, encoding) as table:
        found = _SENSITIVITY.columns(table)
        hertz = _frequencies(table, _SENSITIVITY, found)
        column = _required(_SENSITIVITY, found, "sensitivity")
        values = read_numbers(table, [found["frequency"], column])[:, 1]
        unit = _SENSITIVITY.unit_or_default(table, column, [*_LEVELS_DB, *_VOLTS_PER_MICROPASCAL])
        if unit in _LEVELS_DB:
            levels_db = values + _LEVELS_DB[unit]
        else:
            levels_db = 20 * np.log10(np.where(values > 0, values, np.nan))
            levels_db += 20 * np.log10(_VOLTS_PER_MICROPASCAL[unit])
        # Bare decibels above -100, which is 10 V/Pa, have some other reference.
        if not (plausible := levels_db < (-100 if unit == "dB" else np.inf)).all():
            raise ValueError(
                f"{table.quoted(int(plausible.argmin()), column)} is no hydrophone's sensitivity "
                f"in {unit}: give its unit in the header or the option columns, as in "
                '"sensitivity (dB re 1 V/Pa)"'
            )
        order = np.argsort(hertz, kind="stable")
        if not (steps := np.diff(hertz[order])).all():
            raise ValueError(
                f"{table.quoted(order[steps.argmin() + 1], found['frequency'])} comes twice: "
                "keep one curve in the table"
            )
        return hertz[order], levels_db[order]


def _required(subject: Subject, found: dict[str, int], meaning: str) -> int:
    if meaning not in found:
        raise ValueError(
            f"no column gives the {meaning}: rename one, or name the columns with the option "
            f'columns, as in "{subject.example}"'
        )
    return found[meaning]


def _frequencies(table: Table, subject: Subject, found: dict[str, int]) -> Floats:
    column = _required(subject, found, "frequency")
    # The other columns may be all that shows the decimal mark.
    others = [at for at in found.values() if at != column and not is_complex(table, at)]
    values = read_numbers(table, [column, *others])[:, 0]
    if not (good := (values >= 0) & (values < 1e15)).all():
        raise ValueError(f"{table.quoted(int(good.argmin()), column)} is not a frequency")
    if values.max() <= _SURELY_HERTZ and not subject.unit_of(table, column, list(_HERTZ)):
        subject.refuse_unitless(table, column, "its values may be Hz or kHz", "kHz")
    return values * _HERTZ[subject.unit_or_default(table, column, list(_HERTZ))]
