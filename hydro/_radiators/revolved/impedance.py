"""The impedance matrix of pistons and bands.

Integrating the modes' pressure over a small piston converges slowly. So that pressure goes through
Helmholtz's formula once more, p = 2Kp - 2Sq, and the piston's own term -2Sf is integrated directly.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import splu

from ..._basics.memory import require_memory
from ..._basics.types import Complexes, Floats
from ..layout import Layout
from .detail import admittance_under, piston_details
from .direct import pair_integrals
from .mesh import times
from .model import Model
from .ports import neumann_factors
from .sources import Band, Piston
from .system import Batch

# Nepers on the way to an edge; what comes back from there has died away twice as much.
_DECAY = 6.0


def impedance_of(model: Model, layout: Layout, radiated: Complexes) -> Complexes:
    """Give Z/ρc, whose Hermitian part is the `radiated` one plus what the linings absorb."""
    ports, k = model.ports, model.k
    require_memory(200.0 * ports.count**2, f"the impedance of {ports.count} ports", "use fewer")
    details = piston_details(model, _DECAY)
    batches = model.refined(details)
    plain, iterated, absorbed = np.zeros((3, ports.count, ports.count), dtype=complex)
    for batch in batches:
        mesh, weighed = batch.mesh, times(batch.mesh.mass, batch.pressures)
        loaded = batch.loads.any(axis=(0, 2))
        plain += ports.products(batch.loads[:, loaded], weighed[:, loaded], batch.modes)
        iterated += ports.products(batch.echoes.conj(), batch.unknowns, batch.modes)
        losses = np.where(np.isinf(mesh.admittances), 0, mesh.admittances.real)[mesh.owners]
        if (lossy := losses > 0).any():
            sinks = batch.pressures[:, lossy] * losses[lossy, None]
            absorbed += k * k * ports.products(sinks, weighed[:, lossy], batch.modes)

    # Fields lack the factor -jkρc, so the Hermitian part of `plain` is the reactance over -k.
    matrix = radiated + (absorbed + absorbed.conj().T) / 2 - 0.5j * k * (plain + plain.conj().T)
    pistons = ports.each([isinstance(source, Piston) for source in ports.sources])
    if pistons.any():
        iterated -= 2 * pair_integrals(model.meridian, ports, layout, k, model.mirror)
        missed = -k * (iterated - plain).real * np.outer(pistons, pistons)
        matrix += 0.5j * (missed + missed.T) * _yielding(model, batches, missed.diagonal(), details)
    if all(source.is_real for source in ports.sources if isinstance(source, Band)):
        return (matrix + matrix.T) / 2
    return matrix


def _yielding(
    model: Model, batches: list[Batch], missed: Floats, details: Floats
) -> Complexes | float:
    """Give the factor by which a lining changes the reactance that lies beyond the modes.

    There a face's spectrum falls as dκ/κ², from some κ₀, and meets the impedance jk/(κ + jkβ). The
    area and the reactance that the modes miss tell κ₀.
    """
    ports, k = model.ports, model.k
    admittances = ports.each(
        [admittance_under(model, one) if isinstance(one, Piston) else 0j for one in ports.sources]
    )
    if not admittances.any():
        return 1.0
    held = np.bincount(ports.owners, sum(map(_squared_loads, batches)))
    areas = ports.each([source.area for source in ports.sources]) - held[ports.source_of]
    usual = np.maximum(details[ports.source_of], k)
    starts = np.clip(k * areas / (2 * np.maximum(missed, 1e-300)), usual / 2, 30 * usual)
    y = 1j * k * admittances / starts
    y = np.add.outer(y, y) / 2
    small = np.abs(y) < 1e-4
    safe = np.where(small, 1, y.real + 1j * (np.abs(y.imag) + 1e-12))
    return np.where(small, 1 - 2 * y / 3, 2 * (safe - np.log(1 + safe)) / safe**2)


def _squared_loads(batch: Batch) -> Floats:
    """Give ∫ |f|² dS of the part of each column's load that continuous functions can follow."""
    mesh, total = batch.mesh, np.zeros(batch.loads.shape[2])
    moments = times(mesh.mass, batch.loads)
    for first, part in (
        (0, slice(batch.modes.start == 0)),
        (1, slice(batch.modes.start == 0, None)),
    ):
        if modes := batch.modes[part]:
            numbers = mesh.unknowns(first)
            rows = np.flatnonzero(numbers >= 0)
            joining = csr_array(
                (np.ones(len(rows)), (numbers[rows], rows)), (numbers.max() + 1, mesh.size)
            )
            joined = times(joining, moments[part]).real.transpose(1, 0, 2)
            factors = splu((joining @ mesh.mass @ joining.T).tocsc())
            solved = factors.solve(joined.reshape(len(joined), -1)).reshape(joined.shape)
            total += 2 * np.pi * neumann_factors(modes) @ (joined * solved).sum(axis=0)
    return total
