"""Runs the named jobs, or all, and prints a Markdown table."""

import sys

import hydro

from . import curved_jobs, jobs
from .measure import multiply_add_rate

JOBS = {job.__name__: job for job in (*jobs.JOBS, *curved_jobs.JOBS)}


def main(names: list[str]) -> None:
    if unknown := set(names) - set(JOBS):
        sys.exit(f"no job {', '.join(unknown)}; there are {', '.join(JOBS)}")
    simd = hydro.build_info()["simd"]
    print(f"{simd}: one core sustains {multiply_add_rate() / 1e9:.1f}e9 multiply-adds a second\n")
    print("| Job | Code | Time | Time / hydro's | Target | Error | Peak memory, MB |")
    print("|---|---|---|---|---|---|---|")
    for name in names or JOBS:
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
                "" if row.megabytes is None else f"{row.megabytes:.0f}",
            ]
            print("|", " | ".join(cells), "|", flush=True)


def _duration(seconds: float) -> str:
    unit, size = next((u, s) for u, s in (("s", 1), ("ms", 1e-3), ("µs", 0)) if seconds >= s)
    return f"{seconds / (size or 1e-6):.3g} {unit}"


def _verdict(ratio: float, target: float) -> str:
    return f"{target:g}" + ("" if ratio >= target else ", missed")


main(sys.argv[1:])
