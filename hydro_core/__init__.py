"""hydro's compiled kernels: arrays in, arrays out.

They check shapes, not values: NaN passes through. They release the GIL, give the same bits on
any number of threads, and stop on Ctrl-C.
"""

from . import _cgroups, _simd, _threads
from ._axial_noise import axial_coherence, axial_terms
from ._boundary_fields import boundary_fields
from ._boundary_matrix import boundary_matrix
from ._cut_figures import cut_figures
from ._dense_solve import DenseLU
from ._directions import from_angles, normalise
from ._gmres import gmres
from ._harmonics import MAX_DEGREE, harmonic_moments, harmonic_rings
from ._kaczmarz import kaczmarz
from ._labels import label_keys
from ._lattice_fit import fit_lattice, shortened
from ._line_sums import line_sums
from ._opposites import pair_opposites
from ._pair_kernel import PairKernel
from ._pair_products import pair_matrix, pair_product, symmetric_product
from ._pair_sums import pair_sum, steered_pair_sum
from ._phase_sum import phase_matrix, phase_sum, shift_origin
from ._recurrences import bessel_ratios, cap_means
from ._ring_sums import ring_sums
from ._series import fourier_sums, legendre_sums
from ._single_solve import SingleLU
from ._trial_fields import TrialFields

__all__ = [
    "MAX_DEGREE",
    "DenseLU",
    "PairKernel",
    "SingleLU",
    "TrialFields",
    "axial_coherence",
    "axial_terms",
    "bessel_ratios",
    "boundary_fields",
    "boundary_matrix",
    "build_info",
    "cap_means",
    "cut_figures",
    "fit_lattice",
    "fourier_sums",
    "from_angles",
    "gmres",
    "harmonic_moments",
    "harmonic_rings",
    "kaczmarz",
    "label_keys",
    "legendre_sums",
    "line_sums",
    "normalise",
    "pair_matrix",
    "pair_opposites",
    "pair_product",
    "pair_sum",
    "phase_matrix",
    "phase_sum",
    "ring_sums",
    "shift_origin",
    "shortened",
    "steered_pair_sum",
    "symmetric_product",
]

_threads.set_count(_cgroups.cores_within_quota(_threads.count()))


def build_info() -> dict[str, str | int]:
    """Say how the kernels run on this machine.

    "simd" is "avx512", "avx2" or "baseline", and "threads" the most that one call uses. The
    variables HYDRO_SIMD and HYDRO_NUM_THREADS, read at import, lower either.
    """
    return {"simd": _simd.level(), "threads": _threads.count()}
