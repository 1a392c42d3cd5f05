"""NumPy's npy and npz, without pickle."""

import io
import math
import zipfile
from typing import IO

import numpy as np
from numpy.lib import format as npy

from ..limits import Refusal
from .damage import parsing
from .variables import Unreadable, Variables, fields_of

_PICKLED = Unreadable("holds Python objects, and a pickle can run code: save plain numbers or text")


def npy_variables(data: bytes) -> Variables:
    with parsing("npy"):
        return _read(io.BytesIO(data), len(data), "")


def npz_variables(archive: zipfile.ZipFile) -> Variables:
    members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
    if not members:
        raise Refusal(
            "this zip archive is neither xlsx nor npz: unpack it, or save the sheet as xlsx or CSV"
        )
    variables: Variables = {}
    with parsing("npz"):
        for member in members:
            with archive.open(member) as file:
                variables |= _read(file, member.file_size, member.filename.removesuffix(".npy"))
    return variables


def _read(file: IO[bytes], size: int, name: str) -> Variables:
    """NumPy allocates what the header claims, so hold that against the file's size first."""
    old = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)
    if dtype.hasobject:
        return {name: _PICKLED}
    if math.prod(shape) * max(dtype.itemsize, 1) > size:
        raise EOFError(f"it is too short for an array of shape {shape}")
    file.seek(0)
    return fields_of(name, np.asarray(npy.read_array(file, allow_pickle=False)))
