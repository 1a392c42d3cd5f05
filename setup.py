"""Builds the Cython extensions; everything else about the package is in pyproject.toml."""

import os
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup

CORE = Path("hydro_core")
TILES = CORE / "tiles"

# Never -ffast-math, which deletes the tiles' range reduction, nor -march=native: each tile names
# its own instruction set, so one build runs on any CPU.
FLAGS = ["-O3", "-g0", "-fno-math-errno", "-ffp-contract=fast", "-pthread"]


def extension(source: Path) -> Extension:
    # Only _simd compiles the tiles. The others call them through the table in tiles.h.
    has_tiles = source.stem == "_simd"
    tiles = sorted(TILES.glob("*.c")) if has_tiles else []
    headers = sorted(TILES.glob("*.h" if has_tiles else "*tiles.h"))
    return Extension(
        f"{CORE}.{source.stem}",
        [str(path) for path in (source, *tiles)],
        depends=[str(path) for path in headers],
        include_dirs=[str(CORE), numpy.get_include()],
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION")],
        extra_compile_args=FLAGS,
        extra_link_args=["-pthread"],
        libraries=["m"],
    )


setup(
    ext_modules=cythonize(
        [extension(source) for source in sorted(CORE.glob("*.pyx"))],
        build_dir="build/cython",
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,
            "wraparound": False,
            "cdivision": True,
            "embedsignature": True,
        },
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
