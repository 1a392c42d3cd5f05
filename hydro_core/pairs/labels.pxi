# Finds the distinct keys among millions in one pass, where a sort would take longer than the work
# that it saves.

import numpy as np

from libc.stdint cimport int64_t, uint64_t


def label_keys(keys):
    """Return the flat index at which each distinct integer first stands, and a label for each key.

    Labels count from 0 in that order, and have the shape of `keys`.
    """
    cdef const int64_t[::1] flat = np.ascontiguousarray(keys, dtype=np.int64).ravel()
    cdef Py_ssize_t count = flat.shape[0], n_labels = 0, i, label
    # Keys in a small range get a small table, which stays in cache.
    cdef Py_ssize_t most = min(count, int(np.max(keys)) - int(np.min(keys)) + 1) if count else 1
    cdef int bits = int(most).bit_length() + 1
    cdef uint64_t slot, mask = (<uint64_t> 1 << bits) - 1
    picks, labels = np.empty(most, dtype=np.intp), np.empty(count, dtype=np.intp)
    cdef Py_ssize_t[::1] first = picks, label_of = labels
    cdef Py_ssize_t[::1] table = np.full(mask + 1, -1, dtype=np.intp)
    cdef int64_t[::1] key_of = np.empty(most, dtype=np.int64)
    with nogil:
        for i in range(count):
            slot = (<uint64_t> flat[i] * 0x9E3779B97F4A7C15ULL) >> (64 - bits)
            while table[slot] >= 0 and key_of[table[slot]] != flat[i]:
                slot = (slot + 1) & mask
            label = table[slot]
            if label < 0:
                label = table[slot] = n_labels
                first[label], key_of[label] = i, flat[i]
                n_labels += 1
            label_of[i] = label
    return picks[:n_labels], labels.reshape(np.shape(keys))
