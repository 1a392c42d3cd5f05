"""What is said when no method fits in memory."""

import pytest

from hydro._operators.choice import Candidate, Plan, ranked


def test_the_refusal_names_the_method_that_is_closest_to_fitting():
    sizes = {"grid": 1e15, "dense": 1e17, "double": 2e17}
    candidates = [
        Candidate(name, order, lambda n_bytes=n_bytes: Plan(1, n_bytes, None))
        for order, (name, n_bytes) in enumerate(sizes.items())
    ]
    with pytest.raises(ValueError, match=r'"grid" needs 1e\+06 GB'):
        next(ranked(candidates, "auto"))
