"""Vertices, faces and face groups from the bytes of a mesh file.

meshio parses binary STL and Gmsh. It forgets the names of groups in OBJ and text STL, refuses an
OBJ file with a normal for each face, and misreads a binary PLY file whose faces have colours, so
hydro reads those three itself.
"""

import io
import re
import struct
import tempfile
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._basics.extras import require_extra
from .._basics.types import Floats, Indices
from .formats.text import decoded
from .limits import Refusal
from .mesh_numbers import Numbers
from .mesh_ply import read_ply

# The corners of each kind of cell come first; the nodes on curved edges are left out.
_CORNERS = {"triangle": 3, "quad": 4, "polygon": None}
# A comment starts at a word that begins with #, unless that is part of a name: "piston #2".
_COMMENT = re.compile(
    r'(^\s*(?:g|o|usemtl|solid)\s(?:[^#]|#\d|(?<=\S)#)*|"[^"]*")|(?:^|(?<=\s))#.*', re.IGNORECASE
)


class FileMesh(NamedTuple):
    vertices: Floats
    faces: list[list[int]]
    groups: dict[str, Indices]  # the rows of `faces` in each
    if_open: str = ""  # the likely cause of a hole


def parsed(data: bytes, suffix: str) -> FileMesh:
    """Tell the format from the content, and fall back on the suffix."""
    start = data[:200].decode("latin-1").replace("\0", "").lstrip("\xef\xbb\xbf\xff\xfe \t\r\n")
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
    mesh = _by_meshio("stl", data[: 84 + 50 * struct.unpack_from("<I", data, 80)[0]])
    return FileMesh(mesh.points, _faces(mesh)[0], {})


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
    for number, (key, *words) in _lines(data):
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
    return FileMesh(np.reshape(points, (-1, 3)), faces, groups)


def _ply(data: bytes) -> FileMesh:
    if not re.search(rb"^format binary", data[:1000], re.MULTILINE):
        data = _tidied(data)
    return FileMesh(*read_ply(data), {})


def _gmsh(data: bytes) -> FileMesh:
    """Groups are the physical surfaces, by name or else by number."""
    binary = bool(re.search(rb"\$MeshFormat\s+[\d.]+\s+1", data[:1000]))
    if not binary:
        data = _tidied(data)
    if not re.search(rb"\$EndElements", data):
        raise Refusal("this Gmsh file is cut short, or has no elements: export it again")
    data, physical = _without_entities(data, binary)
    mesh = _by_meshio("gmsh", data)
    faces, blocks = _faces(mesh)
    key = "gmsh:physical" if physical is None else "gmsh:geometrical"
    if not blocks or key not in mesh.cell_data:
        return FileMesh(mesh.points, faces, {})
    tags = np.concatenate([mesh.cell_data[key][block] for block in blocks])
    if physical is None:
        physical = {tag: [tag] for tag in np.unique(tags).tolist() if tag}
    # In format 2, a face in several groups is written once for each.
    distinct: dict[tuple[int, ...], int] = {}
    rows = np.array([distinct.setdefault(tuple(face), len(distinct)) for face in faces])
    names = {int(tag): name for name, (tag, rank) in mesh.field_data.items() if rank == 2}
    groups = {
        names.get(tag, str(tag)): rows[np.isin(tags, physical[tag])] for tag in sorted(physical)
    }
    cause = (
        ". Gmsh saves only the physical surfaces if there are any: put the rigid ones in one too"
    )
    return FileMesh(mesh.points, list(map(list, distinct)), groups, cause if groups else "")


def _without_entities(data: bytes, binary: bool) -> tuple[bytes, dict[int, list[int]] | None]:
    """Take out format 4.1's list of entities, and give the surfaces in each physical group.

    meshio keeps one group for each surface, and fails if only some surfaces have one.
    """
    head = re.search(rb"\$MeshFormat\s+4\.1\s+[01]\s+([48])", data[:1000])
    before, _, rest = data.partition(b"$Entities\n")
    section, found, after = rest.partition(b"$EndEntities\n")
    if not head or not found:
        return data, None
    if b"$PartitionedEntities" in after:
        raise Refusal("this Gmsh mesh is partitioned: save it whole, or in format 2.2")
    numbers, size = Numbers(section, "<" if binary else ""), "Q" if head[1] == b"8" else "I"
    physical: dict[int, list[int]] = {}
    for rank, count in enumerate(numbers.take(size, 4)[:3]):
        for _ in range(count):
            entity = numbers.take("idddddd" if rank else "iddd")[0]
            for tag in numbers.counted(size, "i"):
                if rank == 2:
                    physical.setdefault(abs(tag), []).append(entity)
            if rank:
                numbers.counted(size, "i")  # its boundary
    return before + after, physical


def _by_meshio(module: str, data: bytes) -> Any:
    """Call one format's reader, since `meshio.read` prints and exits on a fault."""
    meshio = require_extra("meshio", "mesh", "reading this mesh file")
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        (path := Path(folder) / "mesh").write_bytes(data)
        try:
            return getattr(meshio, module).read(str(path))
        except Exception as error:
            detail = f"{type(error).__name__}: {error}"[:200]
            raise Refusal(
                f"the file is damaged, or not in a form that meshio reads ({detail}): "
                "export it again, or as STL or OBJ"
            ) from None


def _faces(mesh: Any) -> tuple[list[list[int]], list[int]]:
    """Give the faces, and the numbers of the blocks of cells from which they come."""
    faces, blocks = [], []
    for number, block in enumerate(mesh.cells):
        if (kind := block.type.rstrip("0123456789")) in _CORNERS:
            faces += np.asarray(block.data)[:, : _CORNERS[kind]].tolist()
            blocks.append(number)
    return faces, blocks


def _lines(data: bytes) -> Iterator[tuple[int, list[str]]]:
    text = decoded(data, None).replace("\\\n", " ")
    for number, line in enumerate(io.StringIO(text), 1):
        if words := (_COMMENT.sub(r"\1", line) if "#" in line else line).split():
            yield number, words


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
