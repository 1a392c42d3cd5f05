"""Builds dist/, and installs the wheel, the sdist and a git URL as a user would."""

import json
import math
import re
import shlex
import shutil
import sys
import zipfile
from pathlib import Path

from scratch import ROOT, Environment, last_commit, run, say

ASK_FOR_EXTRA = """
import sys
from hydro._basics.extras import require_extra
try:
    require_extra(*sys.argv[1:], "this job")
except ImportError as error:
    print(error)
"""
ASK_FOR_FINUFFT = """
import hydro
beam = hydro.steer(hydro.layouts.line(8, 0.5), 1500.0, [0, 1, 0])
try:
    hydro.pattern(beam, [1, 0, 0], method="nufft")
except ValueError as error:
    print(error)
"""


def build(source: Path) -> tuple[Path, Path]:
    """The wheel is built from the sdist, so it cannot rely on a file that the sdist lacks."""
    builder, folder = Environment(source.with_name("builder")), ROOT / "dist"
    builder.pip("install", "build")
    shutil.rmtree(folder, ignore_errors=True)
    builder.run("python", "-m", "build", "--outdir", folder, source)
    return next(folder.glob("*.whl")), next(folder.glob("*.tar.gz"))


def check_contents(source: Path, wheel: Path) -> None:
    tracked = run("git", "ls-files", "hydro", "hydro_core/*.py", "hydro_core/*.pyi", cwd=source)
    with zipfile.ZipFile(wheel) as archive:
        if missing := set(tracked.splitlines()) - set(archive.namelist()):
            sys.exit(f"The wheel lacks {', '.join(sorted(missing))}")


def git_requirement(source: Path) -> str:
    """Take the manual's own words, so that what it tells users is what is tried."""
    manual = (source / "docs/install.md").read_text("utf-8")
    if not (found := re.search(r'pip install "(.*git\+file:.*)/path/to/clone"', manual)):
        sys.exit("docs/install.md gives no git URL")
    return found[1] + source.as_uri().removeprefix("file://")


def check_main_job(source: Path, environment: Environment, *flags: str) -> None:
    environment.run("python", shutil.copy(source / "tools/main_job.py", environment.folder), *flags)
    # Eleven points half a wavelength apart have a directivity of 11.
    table = environment.folder / "line.csv"
    table.write_text("x,y,z\n" + "".join(f"0,{n / 2},0\n" for n in range(11)))
    summary = json.loads(environment.run("hydro", "analyze", table, "--frequency=1500", "--json"))
    if not math.isclose(summary["directivity_index_db"], 10 * math.log10(11), abs_tol=1e-6):
        sys.exit(f"hydro analyze gave {summary}")


def check_extras(source: Path, environment: Environment) -> None:
    """Run the command in each extra's message on the base install, and then undo it."""
    code = "".join(path.read_text("utf-8") for path in source.glob("hydro/**/*.py"))
    requests = {"fast": [[ASK_FOR_FINUFFT]]}
    for module, extra in sorted(set(re.findall(r'require_extra\(\s*"(.+?)",\s*"(.+?)"', code))):
        requests.setdefault(extra, []).append([ASK_FOR_EXTRA, module, extra])

    base = set(environment.pip("freeze").splitlines())
    for extra, asks in requests.items():
        message = environment.run("python", "-c", *asks[0])
        if not (command := re.search(r"[Rr]un: (.+?)(\);|$)", message)):
            sys.exit(f"Without [{extra}] there was no command to install it: {message!r}")
        run(*shlex.split(command[1]), cwd=environment.folder)
        for ask in asks:
            if message := environment.run("python", "-c", *ask):
                sys.exit(f"After {command[1]}: {message}")
        environment.pip("uninstall", "--yes", *set(environment.pip("freeze").splitlines()) - base)
        say(f"[{extra}]: the command in its message installs it")


def main() -> None:
    with last_commit() as source:
        say("Building the sdist and the wheel")
        wheel, sdist = build(source)
        check_contents(source, wheel)
        for name, target in (("wheel", wheel), ("sdist", sdist)):
            environment = Environment(source.with_name(name))
            environment.pip("install", "--no-cache-dir", target)
            check_main_job(source, environment)
            say(f"{name}: installs with no extra, and runs the main job")
            if target == wheel:
                check_extras(source, environment)
        environment = Environment(source.with_name("git"))
        environment.pip("install", "--no-cache-dir", git_requirement(source))
        check_main_job(source, environment, "--with-extras")
        say("git: installs as the manual says, and runs the main job")


if __name__ == "__main__":
    main()
