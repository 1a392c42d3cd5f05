"""Results as an xarray Dataset, and its netCDF file."""

import json
import os
import warnings
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np

from .._basics.checks import require_path
from .._basics.extras import require_extra
from .._basics.memory import require_memory
from .._io.atomic import replacing
from .fingerprint import fingerprint
from .results import Results
from .task import release

if TYPE_CHECKING:
    from xarray import Dataset

FORMAT = 1
_MOST_LISTED = 10**5
_RECORDS = {
    "done": "Whether the point was computed",
    "error": "Why the point failed",
    "warning": "The point's accuracy warnings, one to a line",
}


def require_xarray(*, files: bool) -> ModuleType:
    for package in ("h5py", "h5netcdf") if files else ():
        require_extra(package, "sweep", "A file of results")
    return require_extra("xarray", "sweep", "A sweep")


def labelled(results: Results, stamp: str = "") -> "Dataset":
    job, axes = results.job, tuple(results.job.axes)
    columns = results.values | dict(
        zip(_RECORDS, (results.done, results.errors, results.warnings), strict=True)
    )
    labels = {**job.labels, **{name: {"long_name": text} for name, text in _RECORDS.items()}}
    variables = {
        name: (
            axes + tuple(f"{name}_axis_{index}" for index in range(column.ndim - 1)),
            column.reshape(job.shape + column.shape[1:]),
            labels.get(name),
        )
        for name, column in columns.items()
    }
    coordinates = {name: (name, axis, labels.get(name)) for name, axis in job.axes.items()}
    attributes = {
        "hydro_format": FORMAT,
        "hydro_version": release(),
        "inputs": json.dumps(_plain(dict(job.inputs))),
    } | ({"fingerprint": stamp} if stamp else {})
    return require_xarray(files=False).Dataset(variables, coordinates, attributes)


def restore(results: Results, saved: "Dataset") -> None:
    """Take over the points that were done. Those that failed are tried again."""

    def flat(name: Any) -> Any:
        values = saved[name].values
        return values.reshape(results.job.size, *values.shape[len(results.job.axes) :]).copy()

    results.values = {str(name): flat(name) for name in saved.data_vars if name not in _RECORDS}
    results.done, results.warnings = flat("done"), flat("warning").astype(object)


def write(dataset: "Dataset", path: Path) -> None:
    # HDF5 works in memory: on a full disk or a network share its own errors are obscure.
    content = dataset.to_netcdf(engine="h5netcdf")
    with replacing(path) as temporary:
        temporary.write_bytes(content)


def read(path: str | os.PathLike[str]) -> "Dataset":
    """Load the results that a sweep saved, finished or not, and close the file."""
    require_path(path)
    xarray, name = require_xarray(files=True), os.fspath(path)
    with open(path, "rb") as file, warnings.catch_warnings():  # xarray adds a filter of its own
        try:
            # Without the decoders, units such as "seconds" leave the numbers alone.
            with xarray.open_dataset(
                file,
                engine="h5netcdf",
                decode_times=False,
                decode_timedelta=False,
                phony_dims="sort",
            ) as dataset:
                version = dataset.attrs["hydro_format"]
                if version <= FORMAT:
                    require_memory(dataset.nbytes, name, "open it lazily, by xarray.open_dataset")
                    return dataset[[*dataset.data_vars, *_RECORDS]].load()
        except MemoryError:
            raise
        except Exception:  # HDF5 has no one error for a damaged file
            raise ValueError(f"{name} is not a file of hydro's results, or is damaged") from None
    raise ValueError(
        f"{name} has format {version}, and this hydro reads up to {FORMAT}: upgrade hydro"
    )


def _plain(value: Any) -> Any:
    """Give what JSON can hold of an input: numbers in full, and other objects by their repr."""
    if isinstance(value, np.ndarray) and value.size > _MOST_LISTED:
        return f"<array {value.shape}, fingerprint {fingerprint(value)}>"
    if isinstance(value, np.ndarray | np.generic) and value.dtype.char not in "gG":
        return _plain(value.tolist())
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, str | int | None) or (isinstance(value, float) and np.isfinite(value)):
        return value
    return getattr(value, "__qualname__", None) or repr(value)[:1000]
