"""Zip archives, which xlsx and npz files both are."""

import io
import zipfile

from ..limits import Budget, Refusal
from .damage import parsing


def open_archive(data: bytes) -> zipfile.ZipFile:
    """Refuse one that is too large unpacked. `zipfile` never gives more than a member declares."""
    with parsing("zip"):
        archive = zipfile.ZipFile(io.BytesIO(data))
    members = archive.infolist()
    Budget().spend(sum(member.file_size for member in members), variables=len(members))
    # The other methods unpack a whole block at once, however large.
    if any(one.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for one in members):
        raise Refusal("this zip archive is neither xlsx nor npz: unpack it first")
    return archive
