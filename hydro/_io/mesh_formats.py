"""Vertices, faces and face groups from the bytes of a mesh file.

meshio parses binary STL. It forgets the names of groups in OBJ and text STL, refuses an OBJ file
with a normal for each face, misreads a binary PLY file whose faces have colours, and knows only
some of Gmsh's elements, groups and node numberings, so hydro reads those four itself.
"""

import io
import re
import struct
import tempfile
import warnings
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._basics.extras import require_extra
from .._basics.types import Floats, Indices
from .formats.text import decoded
from .limits import Refusal
from .mesh_gmsh import read_gmsh
from .mesh_numbers import Field
from .mesh_ply import read_ply

# A comment starts at a word that begins with #, unless that is part of a name: "piston #2".
_COMMENT = re.compile(
    r'(^\s*(?:g|o|usemtl|solid)\s(?:[^#]|#\d|(?<=\S)#)*|"[^"]*")|(?:^|(?<=\s))#.*', re.IGNORECASE
)
_STATEMENTS = ("v", "f", "g", "o", "usemtl")  # those of OBJ that hydro reads

_Lines = Iterator[tuple[int, list[str]]]  # the number and the words of each


class FileMesh(NamedTuple):
    vertices: Floats
    faces: list[list[int]]
    groups: dict[str, Indices]  # the rows of `faces` in each
    if_open: str = ""  # the likely cause of a hole
    # Names that share a line with others, as in OBJ's "g piston aft". The whole line is a group.
    listed: Mapping[str, Indices] = {}
    numbered: Mapping[int, str] = {}  # the groups that have a number too
    fields: Callable[[], dict[str, Field]] = dict  # read only if they are wanted


def parsed(data: bytes, suffix: str) -> FileMesh:
    """Tell the format from the content, and fall back on the suffix."""
    start = data[:200].decode("latin-1").replace("\0", "").lstrip("\xef\xbb\xbf\xff\xfe \t\r\n")
    if not data:
        raise Refusal("the file is empty: export the mesh again")
    if _is_binary_stl(data):
        reader: Callable[[bytes], FileMesh] = _binary_stl
    elif start.startswith("ply"):
        reader = _ply
    elif start.startswith(("$MeshFormat", "$Comments")):
        reader = _gmsh
    elif start.lower().startswith("solid") or suffix == ".stl":
        reader = _text_stl
    elif suffix == ".obj" or re.search(rb"^v[ \t]", data[: 2**16], re.MULTILINE):
        reader = _obj
    else:
        raise Refusal("this is not an STL, OBJ, PLY or Gmsh file: export the mesh as one of them")
    return reader(data)


def _is_binary_stl(data: bytes) -> bool:
    """Its header may begin with "solid" like a text file's, but its length gives it away."""
    count = struct.unpack_from("<I", data, 80)[0] if len(data) >= 84 else 0
    return count > 0 and 0 <= len(data) - 84 - 50 * count < 4096 and b"\0" in data[80:84]


def _binary_stl(data: bytes) -> FileMesh:
    """Call the format's own reader, since `meshio.read` prints and exits on a fault."""
    meshio = require_extra("meshio", "mesh", "reading this mesh file")
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        path = Path(folder) / "mesh"
        path.write_bytes(data[: 84 + 50 * struct.unpack_from("<I", data, 80)[0]])
        try:
            mesh = meshio.stl.read(str(path))
        except Exception as error:
            detail = f"{type(error).__name__}: {error}"[:200]
            raise Refusal(f"the file is damaged ({detail}): export it again") from None
    return FileMesh(mesh.points, mesh.get_cells_type("triangle").tolist(), {})


def _text_stl(data: bytes) -> FileMesh:
    """Each named solid is a group."""
    if b"\0" in data[80:84] and b"\0" not in data[2:4]:
        raise Refusal("this binary STL file is not as long as its header says: export it again")
    rows: list[tuple[float, float, float]] = []
    starts = []
    for number, words in _lines(data):
        if (key := words[0].lower()) == "solid":
            starts.append((len(rows) // 3, " ".join(words[1:])))
        elif key == "vertex":
            rows.append(_point(words[1:], number))
        elif key == "endfacet" and len(rows) % 3:
            raise Refusal(f"the facet that ends on line {number} does not have three vertices")
    if not rows or len(rows) % 3:
        raise Refusal("the file has no whole facets, or is cut short: export it again")
    faces = np.arange(len(rows)).reshape(-1, 3).tolist()
    return FileMesh(np.array(rows), faces, _runs(starts, len(faces)))


def _obj(data: bytes) -> FileMesh:
    """Groups are those of `g`, or else of `o`, or else of `usemtl`."""
    points, faces = [], []
    starts: dict[str, list[tuple[int, str]]] = {"g": [], "o": [], "usemtl": []}
    for number, (key, *words) in _continued(_lines(data)):
        if key == "v":
            points.append(_point(words[:3], number))
        elif key == "f":
            try:
                corners = [int(word.partition("/")[0]) for word in words]
            except ValueError:
                corners = []
            if len(corners) < 3 or 0 in corners:
                raise Refusal(f"line {number} is not a face: it needs three vertex numbers from 1")
            faces.append([corner - 1 if corner > 0 else len(points) + corner for corner in corners])
        elif key in starts:
            starts[key].append((len(faces), " ".join(words)))
    kinds = [_runs(marks, len(faces)) for marks in starts.values()]
    groups = next((kind for kind in kinds if len(kind) > 1), max(kinds, key=len))
    listed: dict[str, list[Indices]] = {}
    for line, rows in groups.items() if groups is kinds[0] else ():
        for name in line.split() if " " in line else ():
            listed.setdefault(name, []).append(rows)
    merged = {name: np.concatenate(parts) for name, parts in listed.items()}
    return FileMesh(np.reshape(points, (-1, 3)), faces, groups, listed=merged)


def _ply(data: bytes) -> FileMesh:
    if not re.search(rb"^format binary", data[:1000], re.MULTILINE):
        data = _tidied(data)
    vertices, faces, fields = read_ply(data)
    return FileMesh(vertices, faces, {}, fields=fields)


def _gmsh(data: bytes) -> FileMesh:
    if not re.search(rb"\$MeshFormat\s+[\d.]+\s+1", data[:1000]):
        data = _tidied(data)
    vertices, faces, groups, numbered, fields = read_gmsh(data)
    cause = (
        ". Gmsh saves only the physical surfaces if there are any: put the rigid ones in one too"
    )
    return FileMesh(vertices, faces, groups, cause if groups else "", {}, numbered, fields)


def _lines(data: bytes) -> _Lines:
    try:
        text = decoded(data, None)
    except ValueError:  # whose advice is for tables
        raise Refusal("the file has bytes that are not text: export the mesh again") from None
    for number, line in enumerate(io.StringIO(text), 1):
        if words := (_COMMENT.sub(r"\1", line) if "#" in line else line).split():
            yield number, words


def _continued(lines: _Lines) -> _Lines:
    """Join OBJ's lines that end in a backslash, unless it ends a path before a new statement."""
    first, held, goes_on = 0, list[str](), False
    for number, words in lines:
        if not goes_on or words[0] in _STATEMENTS:
            if held:
                yield first, held
            first, held = number, []
        if goes_on := words[-1].endswith("\\"):
            words[-1] = words[-1][:-1]
        held += filter(None, words)
    if held:
        yield first, held


def _tidied(data: bytes) -> bytes:
    return "".join(" ".join(words) + "\n" for _, words in _lines(data)).encode()


def _point(words: list[str], line: int) -> tuple[float, float, float]:
    """Spaces part the numbers, so a comma can only be a decimal one."""
    try:
        x, y, z = (float(word.replace(",", ".")) for word in words)
    except ValueError:
        raise Refusal(f"line {line} is not a vertex: it needs three numbers") from None
    return x, y, z


def _runs(starts: list[tuple[int, str]], n_faces: int) -> dict[str, Indices]:
    """Give the groups from the first face and the name of each run of faces."""
    groups: dict[str, list[int]] = {}
    for (start, name), (end, _) in zip(starts, [*starts[1:], (n_faces, "")], strict=False):
        if name and end > start:
            groups.setdefault(name, []).extend(range(start, end))
    return {name: np.array(rows) for name, rows in groups.items()}
