"""A connection to a Dask scheduler."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from .._basics.extras import require_extra

if TYPE_CHECKING:
    from distributed import Client

_PATIENCE = 10.0  # seconds


@contextmanager
def _unlogged() -> Iterator[None]:
    """Dask logs a lost connection with tracebacks; the results record it in one line."""
    before = logging.root.manager.disable
    logging.disable(logging.ERROR)
    try:
        yield
    finally:
        logging.disable(before)


@contextmanager
def connected(address: str) -> Iterator["Client"]:
    distributed = require_extra("distributed", "cluster", "A sweep on a cluster")
    if not address.strip():  # Dask would start a cluster of its own
        raise ValueError("the scheduler's address is empty: give one such as tcp://HOST:8786")
    try:
        client = distributed.Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise ValueError(
            f"no Dask scheduler answers at {address} ({error}): give the address that "
            "`dask scheduler` prints"
        ) from None
    with _unlogged(), client:
        try:
            client.wait_for_workers(1, timeout=_PATIENCE)
        except TimeoutError:
            raise ValueError(
                f"the scheduler at {address} has no workers: start one by `dask worker {address}`"
            ) from None
        yield client
