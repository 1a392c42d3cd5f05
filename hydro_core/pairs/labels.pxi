# Finds the distinct keys among millions in one pass, where a sort would take longer than the work
# that it saves.

import numpy as np

from libc.stdint cimport int64_t, uint64_t


cdef labels_up_to(const int64_t[::1] keys, Py_ssize_t most, Py_ssize_t[::1] label_of):
    """Label the keys and give the first place of each; give None if there are over `most`."""
    cdef Py_ssize_t n_labels = 0, i, label
    cdef int bits = int(most).bit_length() + 1
    cdef uint64_t slot, mask = (<uint64_t> 1 << bits) - 1
    picks = np.empty(most, dtype=np.intp)
    cdef Py_ssize_t[::1] first = picks, table = np.full(mask + 1, -1, dtype=np.intp)
    cdef int64_t[::1] key_of = np.empty(most, dtype=np.int64)
    with nogil:
        for i in range(keys.shape[0]):
            slot = (<uint64_t> keys[i] * 0x9E3779B97F4A7C15ULL) >> (64 - bits)
            while table[slot] >= 0 and key_of[table[slot]] != keys[i]:
                slot = (slot + 1) & mask
            label = table[slot]
            if label < 0:
                n_labels += 1
                if n_labels > most:
                    break
                label = table[slot] = n_labels - 1
                first[label], key_of[label] = i, keys[i]
            label_of[i] = label
    return picks[:n_labels] if n_labels <= most else None


def label_keys(keys):
    """Return the flat index at which each distinct integer first stands, and a label for each key.

    Labels count from 0 in that order, and have the shape of `keys`.
    """
    flat = np.ascontiguousarray(keys, dtype=np.int64).ravel()
    labels = np.empty(len(flat), dtype=np.intp)
    # Few keys, or keys in a small range, get a small table, which stays in cache.
    picks = labels_up_to(flat, min(len(flat), 2047), labels)
    if picks is None:
        picks = labels_up_to(flat, min(len(flat), int(flat.max()) - int(flat.min()) + 1), labels)
    return picks, labels.reshape(np.shape(keys))
