"""HDF5 files: MATLAB 7.3, SOFA and plain ones."""

import io
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._basics.extras import require_extra
from ..limits import Budget, Refusal, check_rows
from ..subject import Subject
from ..table import Options, Table, table_of_columns
from .damage import parsing
from .variables import (
    OTHER_CLASS,
    Unreadable,
    Value,
    Variables,
    fields_of,
    joined,
    rows_of_text,
    stacked,
    variable_table,
)

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_PLAIN_FILTERS = {1, 2, 3}  # deflate, shuffle and checksum; others would load plug-ins
_CLASSES = ("double", "single", "int", "uint", "char", "cell")
_GROUPS = ("", "struct")
_BYTES_FOR_A_PIECE = 500  # what a chunk or an entry of a cell array costs, however small
_SOFA = {"cartesian": ("x", "y", "z"), "spherical": ("azimuth", "elevation", "radius")}
_ELSEWHERE = Unreadable("is stored in another file or by a plug-in: save the numbers themselves")


def is_hdf5(data: bytes) -> bool:
    return data.startswith(_SIGNATURE) or data.startswith(_SIGNATURE, 512)


def hdf5_table(data: bytes, subject: Subject, options: Options) -> Table:
    h5py = require_extra("h5py", "files", "reading a MATLAB 7.3, SOFA or HDF5 file")
    with parsing("MATLAB 7.3 or HDF5"), h5py.File(io.BytesIO(data), "r") as file:
        walker, name = _Walker(h5py, file), options.variable or "ReceiverPosition"
        if name.endswith("Position") and name in list(file):
            value = walker.group(file, "", [name]).get(name)
            if isinstance(value, np.ndarray) and (kind := _text(file[name], "Type")):
                return _sofa_table(name, value, kind, _text(file[name], "Units"))
        variables = walker.group(file, "")
    return variable_table(variables, subject, options)


def _sofa_table(name: str, value: NDArray[Any], kind: str, units: str) -> Table:
    """SOFA stores a row for each position, and may repeat them all for each measurement."""
    headings = _SOFA.get(kind.lower(), ())
    if not headings or value.ndim not in (2, 3) or value.shape[1] != 3:
        raise Refusal(f"SOFA's {name} is {kind}, of shape {value.shape}: save the positions as CSV")
    check_rows(len(value))
    stack = value.reshape(len(value), 3, -1)
    if not np.allclose(stack, stack[..., :1], 1e-9, 1e-12, equal_nan=True):
        raise Refusal(f"SOFA's {name} moves between measurements: save one of them as CSV")
    stated = units.replace(",", " ").split() or (["m"] if "x" in headings else ["deg", "deg", "m"])
    header = [f"{one} ({unit})" for one, unit in zip(headings, stated * 3, strict=False)]
    return table_of_columns(header, list(stack[..., 0].T), final="x" not in headings)


class _Walker:
    def __init__(self, h5py: Any, file: Any) -> None:
        self._h5py, self._file, self._budget = h5py, file, Budget()

    def group(self, group: Any, prefix: str, keys: Sequence[str] = ()) -> Variables:
        variables: Variables = {}
        for key in keys or group:
            self._budget.spend(variables=1)
            name = joined(prefix, key)
            if key.startswith("#"):  # MATLAB's own store of cells and objects
                continue
            if not isinstance(group.get(key, getlink=True), self._h5py.HardLink):
                variables[name] = _ELSEWHERE
            elif isinstance(item := group[key], self._h5py.Dataset):
                variables |= fields_of(name, self._dataset(item))
            elif isinstance(item, self._h5py.Group) and _text(item, "MATLAB_class") in _GROUPS:
                variables |= self.group(item, name)
            else:
                variables[name] = OTHER_CLASS
        return variables

    def _dataset(self, dataset: Any, *, in_cell: bool = False) -> Value:
        kind, storage = _text(dataset, "MATLAB_class"), dataset.id.get_create_plist()
        filters = {storage.get_filter(index)[0] for index in range(storage.get_nfilters())}
        if dataset.is_virtual or storage.get_external_count() or filters - _PLAIN_FILTERS:
            return _ELSEWHERE
        if "MATLAB_empty" in dataset.attrs or not dataset.size:
            return np.array([""]) if kind == "char" else np.empty((0, 0))
        refers = self._h5py.check_ref_dtype(dataset.dtype) is self._h5py.Reference
        if (kind and not kind.startswith(_CLASSES)) or (in_cell and refers):
            return OTHER_CLASS
        if dataset.dtype.hasobject and not refers:
            return Unreadable("has entries of variable length: save strings of a fixed length")

        # Whole chunks are unpacked, and one may be far larger than the dataset.
        chunk = dataset.chunks or dataset.shape
        chunks = math.prod(
            -(-size // step) for size, step in zip(dataset.shape, chunk, strict=True)
        )
        entry = _BYTES_FOR_A_PIECE if refers else dataset.dtype.itemsize
        self._budget.spend(chunks * (math.prod(chunk) * entry + _BYTES_FOR_A_PIECE))
        values = np.asarray(dataset[()])
        if refers:
            items = (self._file[reference] for reference in values.flat)
            entries = [
                self._dataset(item, in_cell=True) if hasattr(item, "dtype") else OTHER_CLASS
                for item in items
            ]
            return stacked(entries, values.shape[::-1])
        if values.dtype.names == ("real", "imag"):
            values = values["real"] + 1j * values["imag"]
        if kind == "char":
            return rows_of_text(values.T)
        return values.T if kind else values  # MATLAB stores by columns


def _text(item: Any, attribute: str) -> str:
    text = item.attrs.get(attribute, "")
    return text.decode("latin-1") if isinstance(text, bytes) else str(text)
