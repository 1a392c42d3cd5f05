"""The limits that Linux's control groups set, as containers, Slurm and systemd use them.

A limit on any ancestor binds this process too. `root` stands for the root of the file system.
"""

import math
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

ROOT = Path("/")

# Version 2 keeps the quota and its period in one file, and version 1 in two.
_CPU = ("cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
# For versions 2 and 1: the file with the limit, and the lines of memory.stat that count what the
# kernel cannot reclaim. It would drop the cache of files before it killed anything.
_MEMORY = (
    ("memory.max", ("anon", "shmem")),
    ("memory.limit_in_bytes", ("total_rss", "total_shmem")),
)


def cores_within_quota(cores: int, root: Path = ROOT) -> int:
    for folder in _folders("cpu", root):
        text = " ".join(_text(folder / name) for name in _CPU)
        # Where there is no quota, it is written as "max" or -1.
        if share := re.fullmatch(r"\s*(\d+)\s+([1-9]\d*)\s*", text):
            cores = min(cores, math.ceil(int(share[1]) / int(share[2])))
    return max(1, cores)


def memory_left(root: Path = ROOT) -> Iterator[int]:
    """Yield the bytes that remain under each limit."""
    for folder in _folders("memory", root):
        for limit_file, labels in _MEMORY:
            if (limit := number_in(folder / limit_file)) is not None:
                yield limit - sum(number_in(folder / "memory.stat", one) or 0 for one in labels)


def number_in(path: Path, label: str = "") -> int | None:
    """Read the whole number that follows `label` at the start of a line."""
    match = re.search(rf"^{label}\s*(\d+)", _text(path), re.MULTILINE)
    return int(match[1]) if match else None


def _folders(controller: str, root: Path) -> Iterator[Path]:
    """Yield this process's group and those above it, as far up as they are mounted."""
    groups: dict[str, PurePosixPath] = {}
    for names, path in re.findall(r"^\d+:(.*?):(.*)", _text(root / "proc/self/cgroup"), re.M):
        groups |= dict.fromkeys(names.split(","), PurePosixPath(path))
    # Version 2 has one tree, with no name, for the controllers that version 1 has not taken.
    tree = controller if controller in groups else ""
    group = groups.get(tree, PurePosixPath("/"))
    for top, mount in _mounts(tree, root):
        # A container may mount its own group alone, and still be told the host's path to it.
        below = group.relative_to(top) if group.is_relative_to(top) else PurePosixPath()
        if ".." not in below.parts:
            yield from (root / mount.lstrip("/") / part for part in (below, *below.parents))


def _mounts(tree: str, root: Path) -> list[tuple[str, str]]:
    """List the group at the top of each mount of a tree, and where it is mounted."""
    line = r"^\S+ \S+ \S+ (\S+) (\S+) .* - (cgroup2?) \S+ (\S+)"
    found = [
        (_unescaped(top), _unescaped(mount))
        for top, mount, kind, options in re.findall(line, _text(root / "proc/self/mountinfo"), re.M)
        if (tree in options.split(",") if tree else kind == "cgroup2")
    ]
    return found or [("/", f"/sys/fs/cgroup/{tree}")]


def _unescaped(field: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), field)


def _text(path: Path) -> str:
    try:
        return path.read_text("utf-8", "surrogateescape")
    except OSError:
        return ""
