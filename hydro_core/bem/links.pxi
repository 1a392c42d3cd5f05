# The groups into which links join things, such as a mesh's faces into its shells.

import numpy as np

cimport numpy as cnp

from ._arrays cimport packed


cdef inline Py_ssize_t root_of(Py_ssize_t* parents, Py_ssize_t thing) noexcept nogil:
    while parents[thing] != thing:
        parents[thing] = parents[parents[thing]]
        thing = parents[thing]
    return thing


def components(Py_ssize_t count, first, second):
    """Number the groups into which links between `first` and `second` join `count` things.

    The numbers rise with each group's lowest member.
    """
    starts, ends = packed(first, cnp.NPY_INTP), packed(second, cnp.NPY_INTP)
    for side in (starts, ends):
        if np.shape(side) != (len(starts),) or np.any(side.view(np.uintp) >= count):
            raise ValueError(f"links must be two equal lists of numbers under {count}")
    groups = np.arange(count, dtype=np.intp)
    cdef Py_ssize_t* parents = indices(groups)
    cdef const Py_ssize_t* ones = indices(starts)
    cdef const Py_ssize_t* others = indices(ends)
    cdef Py_ssize_t link, one, other, n_links = len(starts), n_groups = 0
    with nogil:
        for link in range(n_links):
            one, other = root_of(parents, ones[link]), root_of(parents, others[link])
            parents[max(one, other)] = min(one, other)
        # A parent comes before its children, so it already holds their group's number.
        for one in range(count):
            if parents[one] == one:
                parents[one] = n_groups
                n_groups += 1
            else:
                parents[one] = parents[parents[one]]
    return groups
