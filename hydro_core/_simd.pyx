"""Choice of instruction set: the widest that the CPU has, unless HYDRO_SIMD lowers it."""

import os
import warnings

cdef extern from "tiles/tiles.h":
    const Tiles* hydro_tiles_at(int level)

LEVELS = ("baseline", "avx2", "avx512")

cdef const Tiles* active = hydro_tiles_at(0)


cdef const Tiles* active_tiles() noexcept nogil:
    return active


def level():
    """Name the instruction set in use."""
    return active.name.decode()


def limit(name):
    """Use the widest instruction set that the CPU has, up to the one named."""
    global active
    cdef int index = LEVELS.index(name)
    while hydro_tiles_at(index) == NULL:
        index -= 1
    active = hydro_tiles_at(index)


cdef str requested_level():
    name = os.environ.get("HYDRO_SIMD", "").strip().lower()
    if name in LEVELS:
        return name
    if name:
        warnings.warn(
            f"HYDRO_SIMD={name!r} is ignored: use one of {', '.join(LEVELS)}", RuntimeWarning
        )
    return "avx512"


limit(requested_level())
