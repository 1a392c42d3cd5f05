"""A chain of parts in series, parts across the line, and ideal transformers."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..._basics.accuracy import EPSILON
from ..._basics.checks import finite, one_of, positive, within
from ..._basics.immutable import Value
from ..._basics.slips import suspect_small_farads
from ..._basics.types import Complexes, Floats

Impedance: TypeAlias = ArrayLike | Callable[[float], ArrayLike]
Place: TypeAlias = Literal["series", "shunt", "transformer"]
Rung: TypeAlias = tuple[Place, Impedance | Mapping[str, Any]]

_PARTS = ("resistance", "inductance", "capacitance")
_RESCALED = 1e30
# A chain whose matrix has products this large attenuates so much that rounding needs care.
_STEEP = 1e3
_UNDERFLOWING = 1e-250


def passive(value: ArrayLike, name: str) -> Complexes:
    values = finite(value, name, complex)
    if np.any(values.real < 0):
        raise ValueError(f"{name} has a negative real part, so it would give out power")
    return values


def checked_impedance(value: Impedance, name: str) -> Impedance:
    return value if callable(value) else passive(value, name).copy()


def checked_ratio(value: ArrayLike, name: str) -> Floats:
    ratios = finite(value, name)
    positive(np.abs(ratios), f"the size of {name}")
    return ratios.copy()


class Branch(Value):
    """A resistor, a coil and a capacitor, or some of them, in series or in parallel.

    Attributes
    ----------
    resistance : ndarray or None
        In Ω.
    inductance : ndarray or None
        In H.
    capacitance : ndarray or None
        In F.
    connection : {"series", "parallel"}
        How they are joined.
    """

    _fields = (*_PARTS, "connection")
    resistance: Floats | None
    inductance: Floats | None
    capacitance: Floats | None
    connection: str

    def __init__(self, parts: Mapping[str, Any], name: str) -> None:
        for key in parts:
            one_of(key, f"each key of {name}", self._fields)
        if all(parts.get(key) is None for key in _PARTS):
            raise ValueError(f"{name} is empty: give a resistance, an inductance or a capacitance")
        connection = parts.get("connection", "series")
        self._set(connection=one_of(connection, f"{name}'s connection", ("series", "parallel")))
        for key in _PARTS:
            # A part that is divided by cannot be 0.
            least = 1e-30 * ((key == "capacitance") == (connection == "series"))
            size = parts.get(key)
            checked = None if size is None else within(size, f"{name}'s {key}", least, 1e30).copy()
            self._set(**{key: checked})
        if self.capacitance is not None:
            suspect_small_farads(self.capacitance, f"{name}'s capacitance")

    def parts(self) -> dict[str, Floats]:
        return {key: size for key in _PARTS if (size := getattr(self, key)) is not None}

    def impedance(self, omega: Floats, coil: Complexes) -> Complexes:
        """`coil` is the impedance of 1 H."""
        in_series = self.connection == "series"
        each = {"resistance": 1 + 0 * coil, "inductance": coil, "capacitance": 1j * omega}
        terms = [
            1 / (size * each[key]) if (key == "capacitance") == in_series else size * each[key]
            for key, size in self.parts().items()
        ]
        total: Complexes = np.sum(np.broadcast_arrays(*terms), axis=0)
        # A coil and a capacitor that cancel exactly leave their rounding, so a trap can be tuned.
        total = np.where(total == 0, EPSILON * terms[-1], total)
        if not in_series and not total.all():
            raise ValueError("a branch of the ladder has only a capacitance of 0: leave it out")
        return total if in_series else 1 / total


def checked_ladder(ladder: Sequence[Rung]) -> tuple[tuple[Place, Any], ...]:
    if not isinstance(ladder, list | tuple):
        raise ValueError(f"ladder must be a list of pairs (place, part), got {ladder!r:.60}")
    return tuple(_checked_rung(rung, f"ladder[{index}]") for index, rung in enumerate(ladder))


def _checked_rung(rung: Any, name: str) -> tuple[Place, Any]:
    if not isinstance(rung, list | tuple) or len(rung) != 2:
        raise ValueError(
            f'{name} must be a pair such as ("series", {{"inductance": 1e-3}}) or ("shunt", 50); '
            f"got {rung!r:.60}"
        )
    place, part = rung
    one_of(place, f"the place of {name}", ("series", "shunt", "transformer"))
    if place == "transformer":
        checked: Any = checked_ratio(part, name)
    elif isinstance(part, Mapping):
        checked = Branch(part, name)
    else:
        checked = part if isinstance(part, Branch) else checked_impedance(part, name)
    if isinstance(checked, np.ndarray):
        checked.flags.writeable = False
    return place, checked


class Stage(NamedTuple):
    """An impedance in series, an admittance across, or a ratio; broadcasts to (F, 1, C)."""

    place: Place
    values: Complexes


class Law(NamedTuple):
    """What the source fixes at one point of the chain: a V + b I = gain times the source."""

    of_voltage: Complexes
    of_current: Complexes
    gain: Any


class Chain:
    """The stages between each stave and its source, listed from the stave."""

    def __init__(self, stages: list[Stage], shape: tuple[int, ...], *, by_current: bool) -> None:
        self._stages, self._laws, gain = stages, [], 1.0
        # The source's voltage and current, for a unit voltage and for a unit current here.
        a, b = np.zeros((2, 2, *shape), dtype=complex)
        a[0] = b[1] = 1
        fixed = int(by_current)
        for place, values in reversed(stages):
            self._laws.append(Law(a[fixed], b[fixed], gain))
            if place == "transformer":
                a, b = a / values, b * values
            else:
                a, b = (a, b + a * values) if place == "series" else (a + b * values, b)
            sizes = np.maximum(np.abs(a), np.abs(b)).max(axis=0)
            if sizes.max() > _RESCALED:
                a, b, gain = a / sizes, b / sizes, gain / sizes
        self._laws.reverse()
        self.at_stave = Law(a[fixed], b[fixed], gain)
        self._steep = bool(stages) and bool(np.any(np.abs(a[0] * b[1]) > _STEEP * gain**2))

    def at_source(
        self, voltage: Complexes, current: Complexes, sources: Complexes | None
    ) -> tuple[Complexes, Complexes, Floats]:
        """From the stave's voltage and current, give the source's and the loss on the way."""
        loss = np.zeros(voltage.shape[:-1])
        for (place, values), (a, b, gain) in zip(self._stages, self._laws, strict=True):
            if place == "transformer":
                voltage, current = voltage / values, current * values
                continue
            in_series = place == "series"
            kept, changed = (current, voltage) if in_series else (voltage, current)
            loss += (np.abs(kept) ** 2 * values.real).sum(axis=-1) / 2
            if self._steep and sources is not None:
                weights = (a, b) if in_series else (b, a)
                changed = _sum_or_law(changed, values * kept, gain * sources, kept, *weights)
            else:
                changed = changed + values * kept
            voltage, current = (changed, kept) if in_series else (kept, changed)
        return voltage, current, loss


def _sum_or_law(
    before: Complexes,
    added: Complexes,
    source: Complexes,
    kept: Complexes,
    of_changed: Complexes,
    of_kept: Complexes,
) -> Complexes:
    """Give a voltage or current from the stave's side or the source's, whichever cancels less.

    What a filter lets through from the stave is a small difference of large terms on that side.
    """
    terms, rest = np.abs(before) + np.abs(added), of_kept * kept
    better = np.abs(source) + np.abs(rest) < np.abs(of_changed) * terms
    better |= (terms < _UNDERFLOWING) & (of_changed != 0)
    return np.divide(source - rest, of_changed, out=before + added, where=better)
