"""A transducer's admittance or sensitivity against frequency."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from .._basics.types import Complexes, Floats
from .cells import decimal_mark, is_complex, read_numbers
from .complex_columns import complex_values
from .source import reading
from .subject import ANGLES, HERTZ, Heading, Subject
from .table import Table

_SIEMENS = {"S": 1.0, "mS": 1e-3, "uS": 1e-6, "nS": 1e-9}
_OHMS = {"ohm": 1.0, "kohm": 1e3, "Mohm": 1e6}
_FARADS = {"F": 1.0, "uF": 1e-6, "nF": 1e-9, "pF": 1e-12}
_HENRIES = {"H": 1.0, "mH": 1e-3, "uH": 1e-6, "nH": 1e-9}
# An analyser's equivalent circuits: the columns that may give the reactive part, and the loss.
_PARALLEL = (("B", "Cp", "Lp"), ("G", "Rp", "D", "Q"))
_SERIES = (("X", "Cs", "Ls"), ("R", "D", "Q"))
_SCALES = {"G": _SIEMENS, "B": _SIEMENS, "R": _OHMS, "X": _OHMS, "C": _FARADS, "L": _HENRIES}
# What to add for dB re 1 V/µPa.
_LEVELS_DB = {"dB": 0.0, "dB re 1 V/uPa": 0.0, "dB re 1 V/Pa": -120.0}
_VOLTS_PER_MICROPASCAL = {"V/uPa": 1.0, "V/Pa": 1e-6, "mV/Pa": 1e-9, "uV/Pa": 1e-12}

_MICRO = "[u\u00b5\u03bc]"
_DECIBELS_RE_VOLT = r"db(?:v|(?:re[lf]?\.?|//)1?v)"
_FREQUENCY = "f|freq|frequency"
_PHASE = "(?:phase(?: angle)?|theta|\u03b8|phi|\u03c6)"
_Y, _Z = "(?:y|admittance)", "(?:z|impedance)"
_REAL, _IMAGINARY, _SIZE = "(?:re|real)", "(?:im|imag|imaginary)", "(?:abs|mag|magnitude|mod)"
_HERTZ_SPELLINGS = {"Hz": "hz|hertz", "kHz": "khz", "MHz": "(?!(?-i:mH))mhz", "GHz": "ghz"}
# A hydrophone's sheet that ends below this is as likely in kHz.
_SURELY_HERTZ = 1000


class _Admittance(Subject):
    noun = "admittances"
    example = "frequency (kHz),G (mS),B (mS)"
    meanings: ClassVar[Mapping[str, str]] = {
        "frequency": _FREQUENCY,
        "G": f"gp?|conductance(?: g)?|{_REAL} ?{_Y}|{_Y} ?{_REAL}",
        "B": f"bp?|susceptance(?: b)?|{_IMAGINARY} ?{_Y}|{_Y} ?{_IMAGINARY}",
        "Y": f"(?:{_SIZE} )?{_Y}|admittance y|{_Y} ?{_SIZE}",
        "R": f"rs?|resistance(?: r)?|{_REAL} ?{_Z}|{_Z} ?{_REAL}",
        "X": f"xs?|reactance(?: x)?|{_IMAGINARY} ?{_Z}|{_Z} ?{_IMAGINARY}",
        "Z": f"(?:{_SIZE} )?{_Z}|impedance z|{_Z} ?{_SIZE}",
        "phase": _PHASE,
        "phase Y": f"(?:{_PHASE}|arg) ?{_Y}|{_Y} ?{_PHASE}",
        "phase Z": f"(?:{_PHASE}|arg) ?{_Z}|{_Z} ?(?:{_PHASE}|phz)",
        **{name: f"{name[0]} ?{name[1]}" for name in ("Cp", "Cs", "Lp", "Ls", "Rp")},
        "D": "d|tan ?(?:d|delta|\u03b4)|loss tangent|dissipation(?: factor)?",
        "Q": "q|quality factor",
        "angle": "angle|th",
    }
    essential = frozenset(list(meanings)[:10])
    secondary = frozenset(meanings) - essential
    spellings: ClassVar[Mapping[str, str]] = {
        **_HERTZ_SPELLINGS,
        "S": "s|siemens|mhos?",
        "mS": "ms|mmhos?",
        "uS": f"{_MICRO}(?:s|mhos?)",
        "nS": "ns",
        "ohm": "ohms?|\u03a9",
        "kohm": "k(?:ohms?|\u03a9)",
        "1": "1|-",
        "%": "%",
        "Mohm": "(?-i:M)(?:ohms?|\u03a9)",
        **{unit: unit.replace("u", _MICRO) for unit in _FARADS | _HENRIES},
        **ANGLES,
    }
    unit_in_notes = re.compile(
        rf"(?<!\d)(?<!\d )\b(?:[kM]Hz|(?:m|n|p|{_MICRO})[SFH]|k[Oo]hms?|k\u03a9)\b"
    )
    widths = (3,)

    def heading(self, cell: str) -> Heading:
        """Z' and Z'' are the real and imaginary parts of Z, and likewise for Y."""
        cell = re.sub("(?<=^[YZ])(?:''|\"|\u2033)", " imag ", cell)
        return super().heading(re.sub("(?<=^[YZ])['\u2032]", " real ", cell))

    def _worth(self, headings: list[Heading]) -> float:
        found = {heading.meaning for heading in headings}
        return len(found & self.quantities) if found & self.essential else 0


class _Sensitivity(Subject):
    noun = "sensitivities"
    example = "frequency (Hz),sensitivity (dB)"
    meanings: ClassVar[Mapping[str, str]] = {
        "frequency": _FREQUENCY,
        "sensitivity": "(?:(?:receive|receiving|voltage) )*(?:sensitivity|sens)(?: d ?b re .*)?"
        "|m|rvs|ocv|ocvr|ocvs|ocrr|ffvs|level|d ?b",
        "hydrophone sensitivity": "(?:(?:hydrophone|analog|analogue|measured|nominal|free field|"
        "open circuit|end of cable|eoc|receive|receiving|voltage) )+(?:sensitivity|sens)",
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
    bare = ("frequency", "sensitivity")


_ADMITTANCE, _SENSITIVITY = _Admittance(), _Sensitivity()


def read_admittance(
    path: str | os.PathLike[str],
    *,
    variable: str | None = None,
    columns: str | Sequence[str] | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    transpose: bool | None = None,
) -> tuple[Floats, Complexes]:
    """Read a transducer's admittance against frequency, as `fit_admittance` takes it.

    Beside a column frequency, a table has G and B; R and X; Y or Z, complex or with a phase; or an
    analyser's pair, such as Cp and D, Cs and Rs, or G and Cp. Units come from the header, as in
    "G (mS)". The time factor is exp(+jωt), so a capacitor has B > 0.

    Parameters
    ----------
    path : str or path-like
        One-port Touchstone, or a file of any kind that `read_array` takes.
    variable, columns, decimal, encoding, transpose : optional
        As for `read_array`.

    Returns
    -------
    frequencies : ndarray, shape (F,)
        In Hz, rising.
    admittances : ndarray, shape (F,)
        G + jB, in S.

    Raises
    ------
    ValueError
        If the file is faulty or could mean two things. The message names the line and the cure.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "ring.s1p")
    ...     _ = path.write_text("# Hz S RI R 50\\n20000 0.5 -0.5\\n")
    ...     frequencies, admittances = read_admittance(path)
    >>> frequencies.tolist(), admittances.round(9).tolist()
    ([20000.0], [(0.004+0.008j)])
    """
    with reading(path, _ADMITTANCE, variable, columns, decimal, encoding, transpose) as table:
        table, hertz = _frequencies(table, _ADMITTANCE)
        with np.errstate(all="ignore"):
            admittances = _admittances(table, hertz)
        table.require(np.isfinite(admittances), "has no impedance: remove it")
        order = np.argsort(hertz, kind="stable")
        return hertz[order], admittances[order]


def _admittances(table: Table, hertz: Floats) -> Complexes:
    """Take the most direct pair of columns that there is."""
    meanings = _ADMITTANCE.meanings_of(table.header)
    present = set(meanings)
    kinds = [(("G", "B", "Y"), _SIEMENS, "Z"), (("R", "X", "Z"), _OHMS, "Y")]
    for names, scales, other in sorted(kinds, key=lambda kind: not present.issuperset(kind[0][:2])):
        found = _ADMITTANCE.columns(table, names)
        parts = present.issuperset(names[:2])
        whole = parts or (names[2] in found and is_complex(table, found[names[2]]))
        # Beside a whole value a phase is only a check, and one of several may be a reflection's.
        sole = other not in present and meanings.count("phase") == 1
        phases = [f"phase {names[2]}", "phase"] if sole else [f"phase {names[2]}"]
        phases += [] if whole else [f"phase {other}", "phase", "angle"]
        phase = next((name for name in phases if name in present), "")
        if not (whole or (phase and names[2] in found)):
            continue
        if phase in ("phase", "angle") and other in present:
            at = meanings.index(phase)
            cures = " or ".join(_ADMITTANCE.advice(table, {at: f"phase {one}"}) for one in "YZ")
            raise ValueError(
                f"the phase may be that of Y or of Z: set the option columns to {cures}"
            )
        if phase:
            found["phase"] = _ADMITTANCE.columns(table, [phase])[phase]
        values = complex_values(table, _ADMITTANCE, found, names, partial(_scaled, table, scales))
        values = np.asarray(values, complex)
        values = values.conj() if phase == f"phase {other}" else values
        return values if other == "Z" else 1 / values
    for reactive, losses in (_PARALLEL, _SERIES):
        pair = [next((one for one in names if one in present), "") for names in (reactive, losses)]
        if all(pair):
            values = _circuit(table, pair[0], pair[1], 2 * np.pi * hertz)
            return values if reactive[0] == "B" else 1 / values
    _ADMITTANCE.refuse_missing(
        table,
        "an admittance needs columns G and B, R and X, a pair such as Cp and D or Cs and Rs, or Y "
        "or Z with a phase",
    )


def _circuit(table: Table, reactive: str, loss: str, omega: Floats) -> Complexes:
    """Give the admittance of a parallel circuit, or the impedance of a series one."""
    found = _ADMITTANCE.columns(table, (reactive, loss))
    stored, lost = read_numbers(table, [found[reactive], found[loss]]).T
    stored = _scaled(table, _SCALES[reactive[0]], found[reactive], stored)
    if reactive[0] == "C" and np.median(np.abs(stored)) > 1e-3:
        _ADMITTANCE.refuse_unitless(
            table, [found[reactive]], "is too large for farads", ["pF", "nF"]
        )
    imaginary = stored
    if reactive in ("Cp", "Ls"):
        imaginary = omega * stored
    elif reactive in ("Cs", "Lp"):
        imaginary = -1 / (omega * stored)
    if loss not in "DQ":
        real = _scaled(table, _SCALES[loss[0]], found[loss], lost)
        return np.asarray((1 / real if loss == "Rp" else real) + 1j * imaginary)
    # Past a resonance C or L is negative, and instruments differ in the sign that they give D.
    lost = np.where(stored < 0, abs(lost), lost)
    ratios = _scaled(table, {"1": 1.0, "%": 0.01}, found[loss], lost)
    return np.asarray(np.abs(imaginary) * (ratios if loss == "D" else 1 / ratios) + 1j * imaginary)


def _scaled(
    table: Table, scales: dict[str, float], column: int, values: NDArray[Any]
) -> NDArray[Any]:
    return values * scales[_ADMITTANCE.unit_or_default(table, column, list(scales))]


def read_sensitivity(
    path: str | os.PathLike[str],
    *,
    variable: str | None = None,
    columns: str | Sequence[str] | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    transpose: bool | None = None,
) -> tuple[Floats, Floats]:
    """Read a hydrophone's sensitivity against frequency.

    The table has columns frequency and sensitivity, or just two columns. Other units, such as
    dB re 1 V/Pa or mV/Pa, come from the header.

    Parameters
    ----------
    path : str or path-like
        A file of any kind that `read_array` takes.
    variable, columns, decimal, encoding, transpose : optional
        As for `read_array`.

    Returns
    -------
    frequencies : ndarray, shape (F,)
        In Hz, rising.
    sensitivities : ndarray, shape (F,)
        In dB re 1 V/µPa.

    Raises
    ------
    ValueError
        If the file is faulty or could mean two things. The message names the line and the cure.
    """
    with reading(path, _SENSITIVITY, variable, columns, decimal, encoding, transpose) as table:
        table, hertz = _frequencies(table, _SENSITIVITY)
        column = _sensitivity_column(table)
        values = read_numbers(table, [column])[:, 0]
        unit = _SENSITIVITY.unit_or_default(table, column, [*_LEVELS_DB, *_VOLTS_PER_MICROPASCAL])
        if unit in _LEVELS_DB:
            levels_db = values + _LEVELS_DB[unit]
        else:
            levels_db = 20 * np.log10(np.where(values > 0, values, np.nan))
            levels_db += 20 * np.log10(_VOLTS_PER_MICROPASCAL[unit])
        # Bare decibels above -100, which is 10 V/Pa, have some other reference.
        fault = (
            f"is no hydrophone's sensitivity in {unit}: give its unit in the header or the option "
            f"columns, as in {_SENSITIVITY.advice(table, units={column: 'dB re 1 V/Pa'})}"
        )
        table.require(levels_db < (-100 if unit == "dB" else np.inf), fault, column)
        order = np.argsort(hertz, kind="stable")
        if not (steps := np.diff(hertz[order])).all():
            row = table.row_label(order[steps.argmin() + 1])
            raise ValueError(f"{row}: the frequency comes twice; keep one curve in the table")
        return hertz[order], levels_db[order]


def _sensitivity_column(table: Table) -> int:
    """A calibration may give one curve in several units, and the first known one will do."""
    headings = [_SENSITIVITY.heading(cell) for cell in table.header]
    for meaning in ("sensitivity", "hydrophone sensitivity"):
        units = {at: one.unit for at, one in enumerate(headings) if one.meaning == meaning}
        known = [at for at, unit in units.items() if unit in _SENSITIVITY.spellings]
        if known and len({*units.values(), None}) > len(units):
            return known[0]
        if units:
            return _SENSITIVITY.columns(table, [meaning])[meaning]
    _SENSITIVITY.refuse_missing(table, "no column gives the sensitivity")


def _frequencies(table: Table, subject: Subject) -> tuple[Table, Floats]:
    """Give them in Hz, after the table with the decimal mark that all its quantities share."""
    if (column := subject.columns(table, ["frequency"]).get("frequency")) is None:
        subject.refuse_missing(table, "no column gives the frequency")
    known = [at for at, one in enumerate(subject.meanings_of(table.header)) if one]
    mark = table.decimal or decimal_mark(table, {at: table.column(at) for at in known})
    table = replace(table, decimal=mark)
    values = read_numbers(table, [column])[:, 0]
    table.require((values >= 0) & (values < 1e15), "is not a frequency", column)
    if values.max() <= _SURELY_HERTZ and not subject.unit_of(table, column, list(HERTZ)):
        subject.refuse_unitless(table, [column], "its values may be Hz or kHz", ["Hz", "kHz"])
    return table, values * HERTZ[subject.unit_or_default(table, column, list(HERTZ))]
