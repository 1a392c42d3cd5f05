cdef Py_ssize_t pair_opposites(const double* units, Py_ssize_t count, Py_ssize_t* pairs) except -1
