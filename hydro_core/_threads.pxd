ctypedef void (*BlockFunction)(void* job, Py_ssize_t block) noexcept nogil

cdef int run_blocks(BlockFunction function, void* job, Py_ssize_t n_blocks, double work) except -1
cdef int run_blas_blocks(
    BlockFunction function, void* job, Py_ssize_t n_blocks, double work
) except -1
