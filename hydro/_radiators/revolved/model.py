"""A body with its ports at one frequency: which modes to solve, and on which panels."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import erfc

from hydro_core._revolved import Kernels, probe_moments

from ..._basics.caching import cached_property
from ..._basics.memory import require_memory
from ..._basics.progress import steps
from ..._basics.types import Complexes, Flags, Floats
from .far_field import PolarSeries, far_pattern
from .meridian import Meridian
from .mesh import Mesh
from .meshing import Skin, Zone, meshed
from .ports import Ports
from .system import Batch, Mirror, Room, System, in_batches, radiating_modes

# A window of the meridian ends where its first mode has died away by this many nepers.
_WINDOW_DECAY = 8.0
# Panels this much longer than a detail asks for are not worth a second solve.
_SLACK = 1.25


class Model:
    """Each solution waits for the first question that needs it.

    The far field needs only the modes that radiate. The reactance and the field close to a source
    need its evanescent modes too, up to a wavenumber along the surface that is called its *detail*.
    """

    def __init__(
        self, meridian: Meridian, ports: Ports, skin: Skin, k: float, mirror: Mirror | None
    ) -> None:
        self.meridian, self.ports, self.skin, self.k, self.mirror = meridian, ports, skin, k, mirror
        self.n_modes = radiating_modes(k * meridian.radius)
        if all(source.axisymmetric for source in ports.sources):
            self.n_modes = 1
        self.impedance: Complexes | None = None  # over ρc, once it is known
        self._refined: dict[bool, tuple[bytes, list[Batch]]] = {}

    @cached_property
    def _zones(self) -> list[Zone]:
        return [zone for source in self.ports.sources for zone in source.zones(self.skin, self.k)]

    def _meshed(self, zones: Sequence[Zone] = ()) -> Mesh:
        height = None if self.mirror is None else self.mirror.height
        return meshed(self.meridian, self.skin, self.k, [*self._zones, *zones], height)

    @cached_property
    def mesh(self) -> Mesh:
        return self._meshed()

    @cached_property
    def radiating(self) -> list[Batch]:
        details = np.zeros(len(self.ports.sources))
        return self._solved(self.mesh, range(self.n_modes), details, details + np.inf, Room())

    @cached_property
    def pattern(self) -> PolarSeries:
        """The columns' far fields, with ranges from the middle of the axis."""
        return far_pattern(self.radiating, self.meridian, self.k)

    @property
    def n_bytes(self) -> int:
        kept = [vars(self).get("radiating", []), *(one for _, one in self._refined.values())]
        own = 0 if self.impedance is None else self.impedance.nbytes
        return own + sum(4 * batch.unknowns.nbytes for batches in kept for batch in batches)

    def refined(self, details: Floats, *, tapered: bool = False) -> list[Batch]:
        """Give the solution that resolves each source's detail, which may be 0.

        A point's modes do not fall off by themselves. If `tapered` they end smoothly, so that they
        do not ring all round the body.
        """
        key, kept = details.tobytes(), self._refined.get(tapered)
        if kept is None or kept[0] != key:
            kept = self._refined[tapered] = key, self._refine(details, tapered)
        return kept[1]

    def _refine(self, details: Floats, tapered: bool) -> list[Batch]:
        wanted = [pair for pair in zip(self.ports.sources, details, strict=True) if pair[1]]
        zones = [zone for source, detail in wanted for zone in source.fine_zones(detail)]
        lows, highs = self.meridian.lengths_at(self.mesh.stations).T
        counts = np.zeros(len(details))
        counts[details > 0] = [0 if one.axisymmetric else one.radius * rate for one, rate in wanted]
        counts = np.ceil(counts + self.n_modes * tapered * (counts > 0))
        ends = counts if tapered else np.full(len(counts), np.inf)

        room = Room()
        if all(
            (highs - lows)[(highs >= zone.low) & (lows <= zone.high)].max(initial=0)
            <= _SLACK * zone.longest
            for zone in zones
        ):
            mesh, batches = self.mesh, list(self.radiating)
        else:
            mesh = self._meshed(zones)
            batches = self._solved(mesh, range(self.n_modes), details, ends, room)
        first = self.n_modes
        while first < counts.max():
            stop, active = int(min(2 * first + 32, counts.max())), counts > first
            window = mesh.only(self._window(mesh, first, active))
            own_ends = np.where(active, ends, 0)
            batches += self._solved(window, range(first, stop), details, own_ends, room)
            first = stop
        return batches

    def _window(self, mesh: Mesh, mode: int, active: Flags) -> Flags:
        """Flag the panels that this mode of the active sources reaches."""
        slowness = self.skin.slowness
        rate = math.sqrt(max(mode**2 - (slowness * self.k * self.meridian.radius) ** 2, 0))
        places, kept = mesh.curves.sampled(9), np.zeros(len(mesh.degrees), dtype=bool)
        for source in (self.ports.sources[i] for i in np.flatnonzero(active)):
            gaps = np.abs(places - self.meridian.places(source.station)).min(axis=1)
            gaps = np.maximum(gaps - mesh.lengths / 8 - (source.high - source.low), 0)
            widths = 2 * np.sqrt(source.radius * places.real.max(axis=1))
            kept |= 2 * rate * np.arcsinh(gaps / widths) < _WINDOW_DECAY
        return kept

    def _solved(
        self, mesh: Mesh, modes: range, details: Floats, ends: Floats, room: Room
    ) -> list[Batch]:
        """Each source's modes taper off from the last that radiates to its entry in `ends`."""
        ports, batches = self.ports, []
        runs = list(in_batches(modes, mesh.size, ports.n_columns))
        system = System(mesh, self.k, self.meridian.radius, self.mirror, room)
        for run in steps(runs, "the body's modes"):
            moments = np.zeros((len(run), mesh.size, ports.n_columns), dtype=complex)
            for i in np.flatnonzero((ends > 0) | (run.start < self.n_modes)):
                own = ports.sources[i].moments(mesh, run, max(details[i], 1.5 * self.k))
                moments[..., ports.column_starts[i] : ports.column_starts[i + 1]] = own
            kernels, tapers = mesh.kernels(self.k, run), self._tapers(run, ends[ports.owners])
            incident = self._incident(system, kernels, moments.shape)
            batches.append(system.solve(run, kernels, moments * tapers, incident * tapers))
        return batches

    def _tapers(self, modes: range, ends: Floats) -> Floats:
        past = np.array(modes)[:, None, None] - self.n_modes
        shares = past / np.maximum(ends - self.n_modes, 1e-9)
        return np.where((past < 0) | np.isinf(ends), 1, erfc(6 * shares - 3) / 2 * (ends > 0))

    def _incident(self, system: System, kernels: Kernels, shape: tuple[int, ...]) -> Complexes:
        """Give the moments of the waves from points off the surface, and from their images."""
        ports = self.ports
        above = np.flatnonzero([source.height > 0 for source in ports.sources])
        if not len(above):
            return np.zeros((1, 1, 1), dtype=complex)
        require_memory(64.0 * math.prod(shape), "the points' incident waves", "use fewer points")
        places = np.array([ports.sources[i].place for i in above])
        waves = [(1.0, places)]
        if self.mirror is not None:
            waves.append((self.mirror.sign, places.conj() + 2j * self.mirror.height))
        incident = np.zeros(shape, dtype=complex)
        for sign, origins in waves:
            double, single = probe_moments(kernels, origins.view(float).reshape(-1, 2), False)
            own = sign / (2 * np.pi) * (single + system.coupling * double)
            incident[..., ports.column_starts[above]] -= own
        return incident
