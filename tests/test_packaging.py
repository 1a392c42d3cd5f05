"""What `make oldest` and `make dist` take from pyproject.toml and the manual."""

import tomllib
from pathlib import Path

import check_dist
import check_oldest
import pytest

ROOT = Path(__file__).parents[1]


def test_every_package_that_users_install_has_a_lowest_version():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    names = {pin.partition("==")[0] for pin in check_oldest.lowest_versions(settings)}
    assert names >= {"Cython", "numpy", "scipy", "finufft", "h5py", "xarray", "distributed"}
    assert not names & {"pytest", "hydro-arrays"}


def test_each_bound_becomes_one_pin():
    assert check_oldest.pinned(["a>=1.2", "b-c>=2025.8", "a>=1.2"]) == ["a==1.2", "b-c==2025.8"]


@pytest.mark.parametrize(
    ("requirements", "message"), [(["a"], "NAME>=VERSION"), (["a>=1", "a>=2"], "one lower bound")]
)
def test_a_missing_or_second_bound_is_refused(requirements, message):
    with pytest.raises(SystemExit, match=message):
        check_oldest.pinned(requirements)


def test_the_git_url_that_is_tried_is_the_manuals_and_names_a_host():
    url = ROOT.as_uri().replace("file://", "git+file://localhost")
    assert check_dist.git_requirement(ROOT) == f"hydro-arrays[all] @ {url}"
