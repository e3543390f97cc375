"""Batches on a Dask cluster. The work carries all that it needs, so workers read none of the analyst's files."""

from __future__ import annotations

import hashlib
import pickle
import threading
import time
import uuid
from collections.abc import Generator, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from importlib.util import find_spec
from queue import Empty, SimpleQueue
from typing import Any

from cbadsl.language.errors import InputError, error
from cbadsl.language.messages import Message, msg
from cbadsl.replicates import Rows, Work
from cbadsl.replicates.store import program_hash

SECONDS_TO_CONNECT = 10.0
SECONDS_WITHOUT_WORKERS = 60.0

# In a worker: the last work that it loaded, with its machine code. CasADi allows one thread at a time.
_loaded: dict[bytes, Work] = {}
_one_at_a_time = threading.Lock()


def connect(address: str) -> Any:
    if find_spec("distributed") is None:
        hint = msg('run `pip install "dask[distributed]"`, or install cbadsl with its `cluster` extra')
        raise error(
            "cluster-unavailable", msg("`--scheduler` needs Dask, which is not installed"), None, hint
        )
    from distributed import Client

    try:
        return Client(address, timeout=SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError):
        cause = msg("no Dask scheduler answers at {address}", address=address)
        hint = msg("give the address that `dask scheduler` prints, of the form tcp://HOST:8786")
        raise error("cluster-unreachable", cause, None, hint) from None


def _failed(cause: Message) -> InputError:
    hint = msg("the replicates that finished are kept: run the same command again to go on")
    return error("cluster-failed", cause, None, hint)


def _run_batch(payload: bytes, program: str, first: int, stop: int) -> Rows | None:
    """None from a worker whose cbadsl is not the analyst's."""
    if program != program_hash():
        return None
    with _one_at_a_time:
        key = hashlib.sha256(payload).digest()
        if key not in _loaded:
            _loaded.clear()
            _loaded[key] = pickle.loads(payload)
        return _loaded[key](range(first, stop))


def _rows(future: Any, address: str) -> Rows:
    from distributed import KilledWorker

    try:
        rows = future.result()
    except ImportError:
        rows = None
    except KilledWorker:
        raise _failed(msg("workers at {address} keep dying on the same replicate", address=address)) from None
    if rows is None:
        cause = msg("the cluster at {address} does not have this version of cbadsl", address=address)
        hint = msg("install the same cbadsl, with the same extras, for the scheduler and every worker")
        raise error("cluster-differs", cause, None, hint)
    return rows


def run(work: Work, batches: Sequence[range], address: str) -> Generator[tuple[range, Rows], None, None]:
    """Each batch with its rows, in the order in which they finish."""
    with connect(address) as client:
        # Unlike scattered data, the result of a task is made again if the worker that holds it dies.
        payload = client.submit(bytes, pickle.dumps(work), key=f"cbadsl-work-{uuid.uuid4().hex}")
        done: SimpleQueue[Any] = SimpleQueue()
        pending = {}
        for numbers in batches:
            future = client.submit(
                _run_batch, payload, program_hash(), numbers.start, numbers.stop, pure=False
            )
            pending[future] = numbers
            future.add_done_callback(done.put)
        while pending:
            try:
                future = _next_done(client, done, address)
                rows = _rows(future, address)
            except (OSError, CancelledError):
                raise _failed(msg("the scheduler at {address} stopped answering", address=address)) from None
            yield pending.pop(future), rows


def _next_done(client: Any, done: SimpleQueue[Any], address: str) -> Any:
    staffed = time.monotonic()
    while time.monotonic() - staffed < SECONDS_WITHOUT_WORKERS:
        with suppress(Empty):
            return done.get(timeout=1)
        if client.status != "running":
            raise ConnectionError
        staffed = time.monotonic() if client.nthreads() else staffed
    raise _failed(msg("the scheduler at {address} has no workers", address=address))
