"""Batches on this machine's cores. This process works from the start; others join it if the work lasts.

The workers are plain child processes. Those of `multiprocessing` would run the analyst's own script
again, unless it were written with that in mind.
"""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from queue import SimpleQueue
from typing import IO

from cbadsl.replicates import FinishedBatches, Rows, Work

# A worker takes most of a second to load and compile, so it is started only for work that will outlast that.
SECONDS_ALONE = 0.25
SECONDS_THAT_REPAY_A_WORKER = 1.0
# With more than this many batches waiting for each worker, a worker is sent its next batch in advance.
_MANY_WAITING = 4


def run(work: Work, batches: Sequence[range], jobs: int) -> FinishedBatches:
    """Runs the batches in at most `jobs` processes, this one among them."""
    workers = min(jobs, len(batches)) - 1
    if workers < 1:
        for batch in batches:
            yield batch, work(batch)
        return

    pool = _WorkerPool(pickle.dumps(work), batches)
    try:
        pool.start(workers)
        for _ in batches:
            batch, rows = pool.next_for_this_process()
            if rows is None:
                rows = work(batch)
                pool.done_in_this_process += 1
            yield batch, rows
    finally:
        pool.stop()


class _WorkerPool:
    """The batches that wait, and the worker processes that share them with this one.

    Each worker is started and fed by a thread of its own.
    """

    def __init__(self, pickled_work: bytes, batches: Sequence[range]) -> None:
        self.done_in_this_process = 0
        self._pickled_work = pickled_work
        self._waiting = deque(batches)
        # A batch comes back with its rows, or with None if its worker failed.
        self._returned: SimpleQueue[tuple[range, Rows | None]] = SimpleQueue()
        self._start_time = time.monotonic()
        self._stopped = threading.Event()
        self._threads: list[threading.Thread] = []
        self._processes: list[subprocess.Popen[bytes]] = []
        self._lock = threading.Lock()

    def start(self, workers: int) -> None:
        """Starts the threads. Each starts its worker only when the work proves long enough."""
        for worker_number in range(1, workers + 1):
            thread = threading.Thread(target=self._run_worker, args=(worker_number,), daemon=True)
            self._threads.append(thread)
            thread.start()

    def stop(self) -> None:
        """Ends the workers, whether or not they have finished."""
        with self._lock:
            self._stopped.set()
            for process in self._processes:
                process.kill()
        for thread in self._threads:
            if thread.is_alive():
                thread.join()

    def next_for_this_process(self) -> tuple[range, Rows | None]:
        """A batch that a worker has finished, with its rows; or else one still to be done, with None."""
        if self._returned.empty():
            batch = self._take()
            if batch is not None:
                return batch, None
        return self._returned.get()

    def _take(self) -> range | None:
        """The next batch that nobody has begun, if there is one."""
        with self._lock:
            return self._waiting.popleft() if self._waiting else None

    def _run_worker(self, worker_number: int) -> None:
        """Starts and feeds one worker.

        If it dies or raises, its batches go to the main process, where any error in the work shows.
        """
        unanswered: deque[range] = deque()
        with suppress(Exception):
            process = self._start_process_if_repaid(worker_number)
            if process is None:
                return
            with process:
                assert process.stdin and process.stdout
                self._feed(process.stdin, process.stdout, unanswered)
        for batch in unanswered:
            self._returned.put((batch, None))

    def _start_process_if_repaid(self, worker_number: int) -> subprocess.Popen[bytes] | None:
        """Waits until enough work is left for one more worker, and starts it; None if the work ends first."""
        while not self._stopped.wait(SECONDS_ALONE):
            with self._lock:
                is_repaid = self._seconds_left() > worker_number * SECONDS_THAT_REPAY_A_WORKER
                if is_repaid and not self._stopped.is_set():
                    process = _start_process()
                    self._processes.append(process)
                    return process
        return None

    def _seconds_left(self) -> float:
        """About how long the waiting batches would take this process alone."""
        seconds_per_batch = (time.monotonic() - self._start_time) / (self.done_in_this_process + 1)
        return len(self._waiting) * seconds_per_batch

    def _feed(self, requests: IO[bytes], replies: IO[bytes], unanswered: deque[range]) -> None:
        """Sends a worker the work, and then batches until none is left. `unanswered` holds those it has in hand."""
        requests.write(self._pickled_work)
        requests.flush()
        # The first reply says only that the worker is ready.
        pickle.load(replies)
        while True:
            self._send_batches(requests, unanswered)
            if not unanswered:
                return
            rows = pickle.load(replies)
            self._returned.put((unanswered.popleft(), rows))

    def _send_batches(self, requests: IO[bytes], unanswered: deque[range]) -> None:
        """Gives a worker one batch, or two while much is left, so that it never waits for this thread."""
        much_is_left = len(self._waiting) > _MANY_WAITING * len(self._processes)
        wanted = 2 if much_is_left else 1
        while len(unanswered) < wanted:
            batch = self._take()
            if batch is None:
                return
            unanswered.append(batch)
            pickle.dump(batch, requests)
            requests.flush()


def _start_process() -> subprocess.Popen[bytes]:
    """A worker that imports what this process does. `-P` keeps the current folder off its path."""
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "cbadsl.replicates.worker"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
    )
