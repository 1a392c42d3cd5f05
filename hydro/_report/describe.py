"""Any input in words: its class's name, then its settings with their units.

The settings are the constructor's parameters that the object still holds. A unit is the one that
the class's docstring gives the parameter, or else the usual one for its name, so a class that is
written later, or by a user, needs nothing here.
"""

import inspect
import math
import numbers
import re
from collections.abc import Iterator, Mapping
from functools import partial, singledispatch
from typing import Any, get_args

import numpy as np

from .. import materials
from .._analyses.noise.base import AtLevel, Noise
from .._analyses.noise.spectra import Curve
from .._analyses.projectors.ladder import Place
from .._analyses.pulses.waveform import Waveform
from .._basics.types import Floats
from .._radiators.surfaces.material import Material
from .._study.detection import BY_FREQUENCY, Detection
from . import words

_LONGEST, _DEEPEST, _FEW = 600, 5, 6
_SYMBOL = r"√?(?:[kmµn]?(?:Hz|Pa|[msgNVAFHSWJΩ])|dB|°C)[²³]?"
_UNITS = re.compile(
    rf"(?:\b[Ii]n |^(?=Degrees))((?:dB re 1 )?{_SYMBOL}(?:[/·]{_SYMBOL})*|[Dd]egrees|knots)"
    r"(?![\w'])|(share of 1)"
)
# A width may be a beam's and a resistance mechanical, so those are never guessed.
_USUAL_UNITS = {
    "m": "radius|length|height|thickness|depth|pitch|diameter|offset|centre|range(_limits)?",
    "m²": "area",
    "m/s": "speed",
    "Hz": "frequency|frequencies|resonances?|bandwidth",
    "s": "duration",
    "°": "deg|angles?|azimuths?|elevations?",
    "dB": "db|transmission_loss",
    "kg": "mass",
    "F": "capacitance",
    "H": "inductance",
}
# Only these read well with a prefix; the others are written out.
_PREFIXED = {
    "m",
    "s",
    "Hz",
    "F",
    "H",
    "Ω",
    "S",
    "Pa",
    "N/m",
    "Pa·s/m",
    "F/m",
    "m/V",
    "V",
    "V/√Hz",
    "W",
}
_PREFIXES = dict(zip(range(-4, 4), [*"pnµm", "", *"kMG"], strict=True))
_SPELLINGS = {
    "van dyke": "Van Dyke circuit",
    "db per metre": "absorption",
    "ph": "pH",
    "q": "Q",
    "m": "cosine exponent",
}


def described(value: object, units: str = "") -> str:
    """Write a value as a phrase, such as "circular piston: radius 30 mm"."""
    text = _phrase(value, units, 0)
    return text if len(text) <= _LONGEST else text[:_LONGEST] + "…"


def quantity(value: complex, units: str = "") -> str:
    if units == "%":
        value *= 100
    prefix, size = "", abs(value)
    if units in _PREFIXED and 0 < size < math.inf and not (units == "m" and size >= 0.1):
        thousands = math.floor(math.log10(size) / 3 + 1e-9)
        if thousands in _PREFIXES:
            prefix, value = _PREFIXES[thousands], value / 1e3**thousands
    text = words.short(value.real, 5)
    if value.imag:
        text = f"({text} {words.signed('+-'[value.imag < 0])} {words.short(abs(value.imag), 5)}j)"
    return text + _after(prefix + units)


def _span(values: Floats, units: str) -> str:
    low, high = (quantity(float(end), units) for end in (values.min(), values.max()))
    return (
        high
        if low == high
        else f"{low.removesuffix(_after(units) * high.endswith(_after(units)))} to {high}"
    )


def _table(rows: Floats, against: str, units: str) -> str:
    first, last = (f"{quantity(y, units)} at {quantity(x, against)}" for x, y in rows.T[[0, -1]])
    return f"{first} to {last}" + f", in {rows.shape[1]:,} entries" * (rows.shape[1] > 2)


def _after(units: str) -> str:
    return units if units in ("", "°") else f"\xa0{units}"


@singledispatch
def _phrase(value: Any, units: str, depth: int) -> str:
    if inspect.isroutine(value) or isinstance(value, partial):
        name = getattr(value, "__name__", "")
        return f"the function {name}" if name.isidentifier() else "a function"
    return _of_an_object(value, depth)


def _of_an_object(value: object, depth: int) -> str:
    noun = _spelt(re.sub("(?<=[a-z])(?=[A-Z])", "_", type(value).__name__))
    if isinstance(value, Noise) and "noise" not in noun:
        noun += " noise"
    if not (held := _held(value)) and re.fullmatch(r"<[a-z][^.]*\s[^<>]*>", text := repr(value)):
        return noun if " at 0x" in text else text[1:-1]  # its repr is already a phrase
    if depth >= _DEEPEST or not (settings := ", ".join(_settings(held, type(value), depth + 1))):
        return noun
    return f"{noun} ({settings})" if depth else f"{noun}: {settings}"


@_phrase.register
def _(value: str | None, units: str, depth: int) -> str:
    return "none" if value is None else value


@_phrase.register
def _(value: numbers.Number, units: str, depth: int) -> str:
    return quantity(complex(value), units)  # type: ignore[call-overload]


@_phrase.register
def _(value: np.ndarray, units: str, depth: int) -> str:
    if value.size <= 1 or value.dtype.kind not in "iufc":
        return _phrase(value.item() if value.size == 1 else value.tolist(), units, depth)
    if value.shape == (3,) and units in ("", "m") and value.dtype.kind == "f":
        along_an_axis = not units and np.abs(value).sum() == np.abs(value).max() == 1
        axis = words.signed("+-"[bool(value.sum() < 0)]) + "xyz"[np.abs(value).argmax()]
        return axis if along_an_axis else words.vector(value) + _after(units)
    if value.ndim == 1 and value.size <= _FEW:
        return ", ".join(quantity(complex(one), units) for one in value)
    if np.iscomplex(value).any():
        return f"of {value.size:,} values, modulus {_span(np.abs(value), units)}"
    return f"of {value.size:,} values, {_span(value.real, units)}"


@_phrase.register
def _(value: list | tuple, units: str, depth: int) -> str:  # type: ignore[type-arg]
    if hasattr(value, "_fields"):
        return _of_an_object(value, depth)
    if depth > 2 * _DEEPEST:
        return "…"
    if value and all(isinstance(one, numbers.Number) for one in value):
        return _phrase(np.array(value) * 1.0, units, depth)
    if value and all(_are_numbers(one) for one in value):
        if len(value) == 2 and len(value[0]) == len(value[1]) and units.startswith("dB"):
            return _table(np.array(value, float), "m", units)
        if len(value) > _FEW:
            return f"of {len(value):,} points"
        return ", ".join(words.vector(np.array(one, float)) for one in value) + _after(units)
    if len(value) == 2 and isinstance(value[0], numbers.Number):  # a layer, or a noise's share
        return f"{_phrase(value[0], units, depth)} of {_phrase(value[1], '', depth + 1)}"
    if len(value) == 2 and isinstance(value[0], str) and value[0] in get_args(Place):
        units = "" if value[0] == "transformer" else "Ω"
        return f"{value[0]} {_phrase(value[1], units, depth + 1)}"
    phrases = [_phrase(one, units, depth + 1) for one in value]
    if len(phrases) > 1 and len(distinct := list(dict.fromkeys(phrases))) == 1:
        return f"{len(phrases):,} of {distinct[0]}"
    return words.listed(phrases, "; ")


@_phrase.register
def _(value: Mapping, units: str, depth: int) -> str:  # type: ignore[type-arg]
    if depth > 2 * _DEEPEST:
        return "…"
    return words.listed(
        [
            f"{key} {_phrase(one, _usual_units(str(key)) or units, depth + 1)}"
            for key, one in value.items()
        ]
    )


@_phrase.register
def _(value: Material, units: str, depth: int) -> str:
    known = (name for name in materials.__all__ if getattr(materials, name) == value)
    return next(known, "").replace("_", " ") or _of_an_object(value, depth)


@_phrase.register
def _(value: AtLevel, units: str, depth: int) -> str:
    return f"{_phrase(value.noise, '', depth)}, at {_phrase(value.level, 'dB re 1 µPa²/Hz', depth)}"


@_phrase.register
def _(value: Curve, units: str, depth: int) -> str:
    if not isinstance(value.given, np.ndarray):
        return _phrase(value.given, units, depth + 1)
    return _table(value.given, "Hz", units)


@_phrase.register
def _(value: Waveform, units: str, depth: int) -> str:
    """Samples mean little to a reader, so give the band in which half the top power is reached."""
    hertz = np.fft.rfftfreq(8 * value.samples.shape[-1], 1 / value.rate)
    rows = value.samples.reshape(-1, value.samples.shape[-1])
    power = np.abs(np.fft.rfft(rows[np.abs(rows).max(axis=1).argmax()], 2 * len(hertz) - 2)) ** 2
    ends = hertz[power >= power.max() / 2][[0, -1]]
    band = " to ".join(words.hertz(float(f"{end:.3g}")) for end in ends)
    count = f"{len(rows):,} waveforms, " * (len(rows) > 1)
    return f"{count}{quantity(float(f'{value.duration:.3g}'), 's')} long, {band} at half power"


def _are_numbers(value: object) -> bool:
    return isinstance(value, tuple | list) and all(isinstance(one, numbers.Real) for one in value)


def _held(value: object) -> dict[str, Any]:
    """Give the settings by name, without those that were left empty or switched off."""
    try:
        given = inspect.signature(type(value)).parameters
    except (TypeError, ValueError):
        return {}
    names = [name for name in (*given, *getattr(value, "_fields", ())) if name[0] != "_"]
    held = {}
    for name in names:
        one, default = getattr(value, name, None), getattr(given.get(name), "default", None)
        plain = isinstance(one, str | numbers.Number) and isinstance(default, str | numbers.Number)
        idle = plain and one == default and (isinstance(one, str) or one in (0, math.inf))
        empty = one is None or inspect.ismethod(one) or (isinstance(one, tuple | list) and not one)
        # The water has a line of its own.
        if not (empty or name == "medium" or (idle and name != "surface")):
            held[name] = one
    return held


def _settings(held: dict[str, Any], kind: type, depth: int) -> Iterator[str]:
    documented = _documented_units(kind)
    for name, value in held.items():
        label = _spelt(re.sub("_(deg|db)$", "", name))
        if isinstance(value, bool | np.bool_):
            yield label if value else f"{'not' if label.endswith('d') else 'no'} {label}"
        elif isinstance(value, np.ndarray) and value.ndim == 2 and name.endswith("s"):
            yield f"{len(value):,} {label}"
        else:
            units = documented.get(name) or _usual_units(name)
            is_curve = issubclass(kind, Detection) and name in BY_FREQUENCY
            text = _phrase(Curve(value, name) if is_curve else value, units, depth)
            # "layers (layers ...)" would say it twice.
            repeats = label == _spelt(kind.__name__) or text.startswith(f"{label} ")
            yield text if repeats else f"{label} {text}"


def _documented_units(kind: type) -> dict[str, str]:
    """Read each parameter's unit from the NumPy-style docstrings of a class and its parents."""
    found: dict[str, str] = {}
    for parent in kind.__mro__[::-1]:
        text = inspect.cleandoc(parent.__doc__ or "")
        for names, about in re.findall(r"^(\w[\w, ]*?) : .*\n((?: +.*\n?)+)", text, re.MULTILINE):
            # Later sentences speak of other things.
            if match := _UNITS.search(" ".join(about.split()).split(". ")[0]):
                units = "%" if match[2] else "°" if match[1].lower() == "degrees" else match[1]
                found |= dict.fromkeys(names.split(", "), units)
    return found


def _usual_units(name: str) -> str:
    usual = _USUAL_UNITS.items()
    return next((units for units, names in usual if re.search(f"(^|_)({names})$", name)), "")


def _spelt(name: str) -> str:
    spaced = name.strip("_").replace("_", " ").lower()
    return _SPELLINGS.get(spaced, spaced)
