"""The checksum in a file of results, which is found and verified without HDF5.

It is the bytes of a variable in a group of its own. xarray neither shows that group nor copies it,
so a dataset that is saved again does not carry a stale checksum.
"""

import hashlib
import io
import mmap
import struct
from typing import Any, Literal

import numpy as np

# The group's name is stored apart from its data, so it shows that a lost checksum was once there.
# If the name is lost too, so is the list of variables, which HDF5 guards by a checksum of its own.
_GROUP = "hydro-sha256-checksum"
# No text in a netCDF file can hold a NUL, so none is mistaken for this.
_MARK = b"\0hydro checksum\0"
# The mark, the file's length, that length again, and the SHA-256 of all bytes but its own.
_RECORD = struct.Struct(f"<{len(_MARK)}sQQ32s")
_DIGEST_BYTES = 32
# Each version of HDF5's superblock has the file's length among so many first bytes.
_SUPERBLOCK_BYTES = 56


def reserve(file: Any) -> None:
    """Make room for the checksum in an open `h5netcdf.File`."""
    group = file.create_group(_GROUP)
    group.dimensions["byte"] = _RECORD.size
    blank = np.frombuffer(_RECORD.pack(_MARK, 0, 0, b""), np.uint8)
    group.create_variable("record", ("byte",), data=blank)


def filled_in(file: io.BytesIO) -> bytearray:
    """Give the content of that file, once closed, with its checksum."""
    content = bytearray(file.getbuffer())
    start = content.rindex(_MARK)
    head = _MARK, len(content), len(content)
    _RECORD.pack_into(content, start, *head, b"")  # the digest covers the lengths too
    _RECORD.pack_into(content, start, *head, _digest(content, start))
    return content


def verdict(content: mmap.mmap) -> Literal["intact", "damaged", "unchecked"]:
    """A file is unchecked if it never had a checksum, or if another program has added to it."""
    start = content.rfind(_MARK)
    if start < 0:
        return "unchecked" if content.find(_GROUP.encode()) < 0 else "damaged"
    if start + _RECORD.size > len(content):
        return "damaged"
    _, length, again, digest = _RECORD.unpack_from(content, start)
    if digest == _digest(content, start):
        return "intact"
    # Damage does not give a file a new length and also note that in its superblock.
    noted = struct.pack("<Q", len(content)) in content[:_SUPERBLOCK_BYTES]
    return "unchecked" if noted and start < length == again != len(content) else "damaged"


def _digest(content: bytearray | mmap.mmap, start: int) -> bytes:
    end = start + _RECORD.size
    with memoryview(content) as view:
        digest = hashlib.sha256(view[: end - _DIGEST_BYTES])
        digest.update(view[end:])
    return digest.digest()
