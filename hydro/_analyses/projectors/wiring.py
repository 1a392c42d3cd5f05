"""What lies between the amplifiers and the elements."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._basics.channels import Selection, selected
from ..._basics.checks import finite, one_of, positive_number, within
from ..._basics.immutable import Immutable
from ..._basics.slips import suspect_small_farads
from ..._basics.types import Complexes, Flags, Floats, Indices

Impedance = ArrayLike | Callable[[float], ArrayLike]


class Wiring(Immutable):
    """The circuit of each channel: amplifier, cable, series coil, parallel coil, then elements.

    Each circuit value is one for all channels or one for each, and None leaves the part out. An
    impedance may also be a function of one frequency in Hz.

    Failed elements still move and scatter. An open element stops a stave in series. Otherwise the
    channel goes on working: a short in parallel is taken to blow a fuse.

    Parameters
    ----------
    staves : array_like, optional
        Whole numbers, shape (N,). Elements with one number share a channel, and channels are in the
        order of their numbers. By default each element is a channel.
    connection : {"parallel", "series"}
        Of the elements in a stave.
    amplifier_impedance : array_like or callable, optional
        In Ω, in series with a voltage source or across a current source.
    cable_impedance : array_like or callable, optional
        In Ω, in series.
    cable_capacitance : array_like, optional
        In F, across the cable's far end.
    series_inductance : array_like, optional
        In H, of a tuning coil in series.
    parallel_inductance : array_like, optional
        In H, of a tuning coil across the elements.
    coil_q : float, optional
        The coils' reactance over their resistance; by default they have no loss.
    open : array_like
        Elements that have failed open, by channel number of the array, by name or by a mask.
    shorted : array_like
        Elements that are shorted, picked in the same way.

    Raises
    ------
    ValueError
        If a value is out of range, or an impedance would give out power.
    """

    staves: Indices | None
    connection: Literal["parallel", "series"]
    amplifier_impedance: Impedance | None
    cable_impedance: Impedance | None
    cable_capacitance: Floats | None
    series_inductance: Floats | None
    parallel_inductance: Floats | None
    coil_q: float | None
    open: Selection
    shorted: Selection

    def __init__(
        self,
        staves: ArrayLike | None = None,
        connection: Literal["parallel", "series"] = "parallel",
        *,
        amplifier_impedance: Impedance | None = None,
        cable_impedance: Impedance | None = None,
        cable_capacitance: ArrayLike | None = None,
        series_inductance: ArrayLike | None = None,
        parallel_inductance: ArrayLike | None = None,
        coil_q: float | None = None,
        open: Selection = (),
        shorted: Selection = (),
    ) -> None:
        labels = None if staves is None else np.array(staves)
        if labels is not None and (labels.ndim != 1 or labels.dtype.kind not in "iu"):
            raise ValueError(
                f"staves must be whole numbers, one for each element; got {labels.dtype} of "
                f"shape {labels.shape}"
            )
        one_of(connection, "connection", ("parallel", "series"))
        self._set(
            staves=labels,
            connection=connection,
            coil_q=None if coil_q is None else positive_number(coil_q, "coil_q"),
        )
        for name, value in (
            ("amplifier_impedance", amplifier_impedance),
            ("cable_impedance", cable_impedance),
        ):
            self._set(
                **{name: value if value is None or callable(value) else passive(value, name).copy()}
            )
        for name, size in (
            ("cable_capacitance", cable_capacitance),
            ("series_inductance", series_inductance),
            ("parallel_inductance", parallel_inductance),
        ):
            self._set(
                **{
                    name: None
                    if size is None
                    else within(size, name, 1e-30 * (name == "parallel_inductance"), 1e30).copy()
                }
            )
        if self.cable_capacitance is not None:
            suspect_small_farads(self.cable_capacitance, "cable_capacitance")
        for name, picks in (("open", open), ("shorted", shorted)):
            picks = picks.tolist() if isinstance(picks, np.ndarray) else picks
            self._set(
                **{
                    name: tuple(picks)
                    if isinstance(picks, Iterable) and not isinstance(picks, str)
                    else picks
                }
            )

    def __repr__(self) -> str:
        given = [
            name
            for name, value in vars(self).items()
            if name != "connection" and value is not None and np.size(value)
        ]
        return f"<Wiring with {', '.join(given)}>" if given else "<Wiring, direct>"


def passive(value: ArrayLike, name: str) -> Complexes:
    values = finite(value, name, complex)
    if np.any(values.real < 0):
        raise ValueError(f"{name} has a negative real part, so it would give out power")
    return values


class Stage(NamedTuple):
    """An impedance in series, or an admittance across, for each channel: shape (F or 1, 1, C)."""

    in_series: bool
    values: Complexes


class Channels:
    """A wiring, checked against one antenna."""

    def __init__(self, wiring: Wiring | None, antenna: object, n_ports: int) -> None:
        if not isinstance(wiring, Wiring | None):
            raise ValueError(
                f"wiring must be an object such as Wiring(series_inductance=0.01), got {wiring!r}"
            )
        self._wiring = wiring = wiring or Wiring()
        if wiring.staves is not None and len(wiring.staves) != n_ports:
            raise ValueError(
                f"staves has {len(wiring.staves)} numbers, but the antenna has {n_ports} elements"
            )
        self.numbers = np.asarray(getattr(antenna, "channels", np.arange(n_ports)))
        self.of = (
            np.arange(n_ports)
            if wiring.staves is None
            else np.unique(wiring.staves, return_inverse=True)[1]
        )
        self.sizes = np.bincount(self.of)
        self.count, self.in_series = len(self.sizes), wiring.connection == "series"
        self.open, self.shorted = (
            self._failed(picks, antenna) for picks in (wiring.open, wiring.shorted)
        )
        if (both := self.open & self.shorted).any():
            raise ValueError(f"element {self.numbers[both.argmax()]} is both open and shorted")
        self.broken = (np.bincount(self.of, self.open) > 0) & self.in_series
        self.open |= self.broken[self.of] & ~self.shorted
        self.working = ~(self.open | self.shorted)
        self.one_to_one = wiring.staves is None
        self.noun = "elements" if self.one_to_one else "channels"
        self._order = np.argsort(self.of, kind="stable")

    def _failed(self, picks: Any, antenna: object) -> Flags:
        if isinstance(picks, tuple) and not picks:
            return np.zeros(len(self.of), dtype=bool)
        return selected(picks, self.numbers, getattr(antenna, "names", None))

    def total(self, values: Complexes) -> Complexes:
        """Sum (..., N) over each channel's elements."""
        if self.one_to_one:
            return values
        return np.add.reduceat(
            values[..., self._order], np.cumsum(self.sizes) - self.sizes, axis=-1
        )

    def spread(self, values: Complexes) -> Complexes:
        return values if self.one_to_one else values[..., self.of]

    def centres(self, positions: Floats) -> Floats:
        return np.ascontiguousarray(
            (self.total(np.asarray(positions, dtype=float).T) / self.sizes).T.real
        )

    def stages(
        self,
        frequencies: Floats,
        *,
        by_current: bool,
        load: Impedance | None = None,
        receiving: bool = False,
    ) -> list[Stage]:
        """List the circuit from the elements back to the source, or when receiving to the load."""
        wiring, omega = self._wiring, 2 * np.pi * frequencies[:, None, None]
        coil = omega * (1j + 1 / (wiring.coil_q or np.inf))
        source = load if receiving else wiring.amplifier_impedance
        parts: list[tuple[str, Any, bool, Any]] = [
            ("parallel_inductance", wiring.parallel_inductance, False, coil),
            ("series_inductance", wiring.series_inductance, True, coil),
            ("cable_capacitance", wiring.cable_capacitance, False, 1j * omega),
            ("cable_impedance", wiring.cable_impedance, True, 1),
            (
                "load" if receiving else "amplifier_impedance",
                source,
                not by_current,
                1,
            ),
        ]
        stages = []
        for name, given, in_series, factor in parts:
            if given is None:
                continue
            listed = map(given, frequencies.tolist()) if callable(given) else [given]
            values = np.array([self._for_each(one, name) for one in listed])[:, None] * factor
            if not in_series and name != "cable_capacitance":
                if not values.all():
                    raise ValueError(
                        f"{name} is 0 and lies across the channel, so it shorts it: pass "
                        "None to leave it out"
                    )
                values = 1 / values
            stages.append(Stage(in_series, values))
        return stages

    def _for_each(self, value: ArrayLike, name: str) -> Complexes:
        values = passive(value, name)
        if values.shape not in ((), (self.count,)):
            raise ValueError(
                f"{name} must be one value, or one for each of the {self.count} channels; got "
                f"shape {values.shape}"
            )
        return np.broadcast_to(values, self.count)
