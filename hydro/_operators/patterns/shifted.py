"""One shading under many steerings and frequencies, as one sum at the wave vectors k (u - u0)."""

from collections.abc import Iterable, Sequence

import numpy as np

from ..._basics.types import Complexes, Floats
from ..choice import Request
from ..linear_map import LinearMap
from .phase_sum import PhaseSum, seconds_for, summed
from .summation import Summation, Sums
from .waves import Waves

_WORTH_TRYING = 2e7  # terms
_MOST_VECTORS = 2**23
_PER_VECTOR = 6e-8


def shifted_fields(
    operators: Iterable[LinearMap],
    positions: Floats,
    n_directions: int,
    shifts: Sequence[Floats],
    shading: Complexes,
    requests: Sequence[Request],
) -> list[Complexes] | None:
    """Apply each operator to the shading (1, N) times exp(-jk shift·r), for each shift (B, 3).

    Gives None if that is no quicker than taking them one by one, or if a beam cancels too far for
    it. `requests` are those of each operator.
    """
    request, n_beams = requests[0], sum(map(len, shifts))
    count = n_beams * n_directions
    if (
        request.method not in ("auto", "nufft")
        or not _WORTH_TRYING / shading.size < count < _MOST_VECTORS
    ):
        return None
    sums: list[PhaseSum] = []
    for operator in operators:
        if not isinstance(operator, PhaseSum) or (
            sums and operator.point_set is not sums[0].point_set
        ):
            return None
        sums.append(operator)
    if not sums[0].point_set.holds(positions):  # a wrapper has moved or turned them
        return None

    point_set, middle = sums[0].point_set, len(sums) // 2
    stand_in = np.broadcast_to(shading, (len(shifts[middle]), shading.size))
    apart = len(sums) * seconds_for(Summation(point_set, sums[middle].waves, stand_in, request))
    if apart < 4 * _PER_VECTOR * count:
        return None
    top = 2 * max(one.waves.wavenumber for one in sums)
    vectors = [
        (one.waves.vectors - own[:, None]).reshape(-1, 3) * (one.waves.wavenumber / top)
        for one, own in zip(sums, shifts, strict=True)
    ]
    job = Summation(
        point_set, Waves(np.concatenate(vectors), top, on_rings=False), shading, request
    )
    try:
        if seconds_for(job) + _PER_VECTOR * count > apart:
            return None
    except MemoryError:
        return None
    values, error = summed(job)
    fields = np.split(values.reshape(n_beams, -1), np.cumsum(list(map(len, shifts)))[:-1])
    for field, one, own, asked in zip(fields, sums, vectors, requests, strict=True):
        field *= one.factor
        if one.excess_errors(
            Summation(point_set, Waves(own, top), shading, asked), Sums(field, error)
        ).any():
            return None
    return fields
