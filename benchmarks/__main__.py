"""Runs the named jobs, or all, and prints a Markdown table."""

import importlib
import pkgutil
import sys
from pathlib import Path

import hydro

from . import scaling
from .measure import Row, multiply_add_rate

_MODULES = (module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)]))
JOBS = {
    job.__name__: job
    for name in ("jobs", *(name for name in _MODULES if name.endswith("_jobs")))
    for job in importlib.import_module(f"{__package__}.{name}").JOBS
}


def main(names: list[str]) -> None:
    if unknown := set(names) - {*JOBS, "scaling"}:
        sys.exit(f"no job {', '.join(unknown)}; there are {', '.join(JOBS)} and scaling")
    simd = hydro.build_info()["simd"]
    print(f"{simd}: one core sustains {multiply_add_rate() / 1e9:.1f}e9 multiply-adds a second\n")
    print("| Job | Code | Time | Time / hydro's | Target | Error | Peak memory, MB |")
    print("|---|---|---|---|---|---|---|")
    for name in [name for name in names or JOBS if name in JOBS]:
        title, rows = JOBS[name]()
        for row in rows:
            ratio = row.seconds / rows[0].seconds
            cells = [
                title if row is rows[0] else "",
                row.code,
                _duration(row.seconds),
                f"{ratio:.0f}" if ratio >= 100 else f"{ratio:.3g}",
                "" if row.target is None else _verdict(ratio, row.target),
                "" if row.error is None else f"{row.error:.0e}",
                _memory(row),
            ]
            print("|", " | ".join(cells), "|", flush=True)
    if not names or "scaling" in names:
        scaling.run()


def _duration(seconds: float) -> str:
    unit, size = next((u, s) for u, s in (("s", 1), ("ms", 1e-3), ("µs", 0)) if seconds >= s)
    return f"{seconds / (size or 1e-6):.3g} {unit}"


def _verdict(ratio: float, target: float) -> str:
    return f"{target:.3g}" + ("" if ratio >= target else ", missed")


def _memory(row: Row) -> str:
    if row.megabytes is None or row.most_megabytes is None:
        return "" if row.megabytes is None else f"{row.megabytes:.0f}"
    verdict = "" if row.megabytes < row.most_megabytes else ", missed"
    return f"{row.megabytes:.0f} of {row.most_megabytes:g} allowed{verdict}"


main(sys.argv[1:])
