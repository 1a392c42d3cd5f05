"""Refuses an allocation that cannot fit, before the system has to."""

import os
import re
import resource
from pathlib import Path

# Smaller requests are not worth the file reads.
_UNCHECKED_BYTES = 2**27


class TooLargeError(MemoryError, ValueError):
    """Both kinds, since callers reasonably expect either."""


def fits(n_bytes: float) -> bool:
    return n_bytes <= _UNCHECKED_BYTES or n_bytes <= available_bytes()


def require_memory(n_bytes: float, what: str, cure: str) -> None:
    if not fits(n_bytes):
        available = available_bytes()
        raise TooLargeError(
            f"{what} needs {n_bytes / 1e9:.3g} GB of memory, and {available / 1e9:.3g} GB is "
            f"available: {cure}"
        )


def available_bytes() -> int:
    """Give the least of what the machine, the container and the process's own limit leave."""
    free_kb = _number("/proc/meminfo", "MemAvailable:")
    limits = [free_kb * 1024 or os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    for folder, limit_file, used in (
        ("/sys/fs/cgroup", "memory.max", "anon"),
        ("/sys/fs/cgroup/memory", "memory.limit_in_bytes", "total_rss"),
    ):
        if limit := _number(f"{folder}/{limit_file}"):
            limits.append(limit - _number(f"{folder}/memory.stat", used))
    address_space = resource.getrlimit(resource.RLIMIT_AS)[0]
    if address_space != resource.RLIM_INFINITY:
        limits.append(address_space - _number("/proc/self/status", "VmSize:") * 1024)
    return max(0, min(limits))


def _number(path: str, label: str = "") -> int:
    """Read the number after `label` at the start of a line; 0 where there is none."""
    try:
        match = re.search(rf"^{label}\s*(\d+)", Path(path).read_text(), re.MULTILINE)
    except OSError:
        return 0
    return int(match[1]) if match else 0
