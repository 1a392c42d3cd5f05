import numpy as np
import pytest
from hypothesis import HealthCheck, settings

from hydro_core import _simd, _threads

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture
def rng():
    return np.random.default_rng(1973)


@pytest.fixture(params=_simd.LEVELS)
def each_simd_level(request):
    before = _simd.level()
    _simd.limit(request.param)
    try:
        if _simd.level() != request.param:
            pytest.skip(f"this CPU has no {request.param}")
        yield request.param
    finally:
        _simd.limit(before)


@pytest.fixture
def set_threads():
    before = _threads.count()
    yield _threads.set_count
    _threads.set_count(before)
