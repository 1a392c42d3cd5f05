"""What an infinite lattice in a rigid plane says about a large array; see also `scan_impedance`."""

from ._antennas.lattices import blind_directions, directivity, grating_lobes

__all__ = ["blind_directions", "directivity", "grating_lobes"]
