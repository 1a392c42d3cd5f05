# Chebyshev moments, by which a rough function of angle weighs a smooth one at a few nodes.

import numpy as np

from ._arrays cimport doubles, table
from ._simd cimport blocks_of
from ._threads cimport run_blocks

cdef enum:
    NODES = 24
    PANELS_PER_BLOCK = 64

PANEL_NODES = NODES

cdef struct MomentJob:
    const double* places
    const double* weights
    double* moments
    Py_ssize_t n_panels, count


cdef void moment_block(void* shared, Py_ssize_t block) noexcept nogil:
    cdef MomentJob* job = <MomentJob*> shared
    cdef Py_ssize_t panel, order, i
    cdef double[NODES] twice, before, now
    cdef double[4] sums
    cdef double after
    for panel in range(block * PANELS_PER_BLOCK, min((block + 1) * PANELS_PER_BLOCK, job.n_panels)):
        for i in range(NODES):
            now[i], twice[i] = job.weights[panel * NODES + i], 2 * job.places[panel * NODES + i]
            before[i] = now[i] * twice[i] / 2
        for order in range(job.count):
            for i in range(4):
                sums[i] = (
                    now[i] + now[4 + i] + now[8 + i] + now[12 + i] + now[16 + i] + now[20 + i]
                )
            job.moments[panel * job.count + order] = (sums[0] + sums[2]) + (sums[1] + sums[3])
            for i in range(NODES):
                after = twice[i] * now[i] - before[i]
                before[i] = now[i]
                now[i] = after


def panel_moments(places, weights, Py_ssize_t count):
    """Return sum_i weights[p, i] T_n(places[p, i]) for n under `count`, shape (P, count).

    Both are real, with PANEL_NODES columns.
    """
    cdef cnp.ndarray nodes = table(places, cnp.NPY_FLOAT64, NODES, "places")
    cdef cnp.ndarray shares = table(weights, cnp.NPY_FLOAT64, NODES, "weights")
    if nodes.shape[0] != shares.shape[0]:
        raise ValueError("places and weights must have one shape")
    cdef cnp.ndarray moments = np.empty((nodes.shape[0], count))
    cdef MomentJob job = MomentJob(
        doubles(nodes), doubles(shares), doubles(moments), nodes.shape[0], count
    )
    run_blocks(
        moment_block, &job, blocks_of(job.n_panels, PANELS_PER_BLOCK), 20.0 * job.n_panels * count
    )
    return moments
