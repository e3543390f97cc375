"""Batches on a Dask cluster. The work carries all that it needs, so workers read none of the analyst's files."""

from __future__ import annotations

import hashlib
import pickle
import threading
import time
import uuid
from collections.abc import Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from importlib import import_module
from importlib.util import find_spec
from queue import Empty, SimpleQueue
from typing import Any

from cbadsl.language.errors import InputError, error
from cbadsl.language.messages import Message, msg
from cbadsl.replicates import FinishedBatches, Rows, Work
from cbadsl.replicates.versions import Versions, agree, installed_versions, name_differences

# Dask is optional, and is imported only when it is used.
Client = Any
Future = Any

SECONDS_TO_CONNECT = 10.0
SECONDS_WITHOUT_WORKERS = 60.0

# In a worker: the last work that it loaded, with its machine code. CasADi allows one thread at a time.
_loaded_work: dict[bytes, Work] = {}
_one_at_a_time = threading.Lock()


def run(work: Work, batches: Sequence[range], address: str) -> FinishedBatches:
    """Runs the batches on the workers of the scheduler at this address."""
    with connect(address) as client:
        # Unlike scattered data, the result of a task is made again if the worker that holds it dies.
        pickled_work = client.submit(bytes, pickle.dumps(work), key=f"cbadsl-work-{uuid.uuid4().hex}")
        done: SimpleQueue[Future] = SimpleQueue()
        pending: dict[Future, range] = {}
        versions = installed_versions()
        for batch in batches:
            future = client.submit(_run_batch, pickled_work, versions, batch.start, batch.stop, pure=False)
            pending[future] = batch
            future.add_done_callback(done.put)
        while pending:
            try:
                future = _next_done(client, done, address)
                rows = _rows_of(future, address)
            except (OSError, CancelledError):
                cause = msg("the scheduler at {address} stopped answering", address=address)
                raise _cluster_failed(cause) from None
            yield pending.pop(future), rows


def check_cluster(address: str, needed: Sequence[str] = ()) -> None:
    """Refuses a scheduler that does not answer, or whose workers have other versions or lack a needed package."""
    with connect(address) as client:
        try:
            workers: dict[str, Versions] = client.run(installed_versions)
        except ImportError:
            raise _cluster_differs(address, None) from None
    for versions in workers.values():
        lacks_a_package = any(versions.packages.get(name) is None for name in needed)
        if lacks_a_package or not agree(versions, installed_versions()):
            raise _cluster_differs(address, versions)


def connect(address: str) -> Client:
    """A client of the scheduler at this address. The caller must close it."""
    if find_spec("distributed") is None:
        cause = msg("`--scheduler` needs Dask, which is not installed")
        hint = msg('run `pip install "dask[distributed]"`, or install cbadsl with its `cluster` extra')
        raise error("cluster-unavailable", cause, None, hint)
    distributed = import_module("distributed")
    try:
        return distributed.Client(address, timeout=SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError):
        cause = msg("no Dask scheduler answers at {address}", address=address)
        hint = msg("give the address that `dask scheduler` prints, of the form tcp://HOST:8786")
        raise error("cluster-unreachable", cause, None, hint) from None


def _run_batch(pickled_work: bytes, analysts: Versions, first: int, stop: int) -> Rows | Versions:
    """Runs one batch in a worker. If the work cannot run with the worker's versions, it gives those instead."""
    own = installed_versions()
    # A worker may have joined since the cluster was checked.
    if not agree(own, analysts):
        return own
    with _one_at_a_time:
        try:
            return _load(pickled_work)(range(first, stop))
        except Exception as failure:
            # Any library may fail in its own way on what another version of it has written.
            if own == analysts or isinstance(failure, InputError):
                raise
            return own


def _load(pickled_work: bytes) -> Work:
    key = hashlib.sha256(pickled_work).digest()
    if key not in _loaded_work:
        _loaded_work.clear()
        _loaded_work[key] = pickle.loads(pickled_work)
    return _loaded_work[key]


def _next_done(client: Client, done: SimpleQueue[Future], address: str) -> Future:
    """Waits for a batch to finish, for as long as the scheduler answers and has workers."""
    last_had_workers = time.monotonic()
    while time.monotonic() - last_had_workers < SECONDS_WITHOUT_WORKERS:
        with suppress(Empty):
            return done.get(timeout=1)
        if client.status != "running":
            raise ConnectionError
        if client.nthreads():
            last_had_workers = time.monotonic()
    raise _cluster_failed(msg("the scheduler at {address} has no workers", address=address))


def _rows_of(future: Future, address: str) -> Rows:
    """The rows of a batch that has finished."""
    distributed = import_module("distributed")
    try:
        reply: Rows | Versions = future.result()
    except ImportError:
        raise _cluster_differs(address, None) from None
    except distributed.KilledWorker:
        cause = msg("workers at {address} keep dying on the same replicate", address=address)
        raise _cluster_failed(cause) from None
    if isinstance(reply, Versions):
        raise _cluster_differs(address, reply)
    return reply


def _cluster_differs(address: str, theirs: Versions | None) -> InputError:
    """`theirs` is None for a worker that cannot even tell its versions."""
    if theirs is None:
        cause = msg("the cluster at {address} does not have this version of cbadsl", address=address)
    else:
        cause = msg(
            "the cluster at {address} has other versions: {differences}",
            address=address,
            differences=name_differences(installed_versions(), theirs),
        )
    hint = msg(
        "install the same cbadsl and packages, with the same extras, for the scheduler and every worker"
    )
    return error("cluster-differs", cause, None, hint)


def _cluster_failed(cause: Message) -> InputError:
    hint = msg("the replicates that finished are kept: run the same command again to go on")
    return error("cluster-failed", cause, None, hint)
