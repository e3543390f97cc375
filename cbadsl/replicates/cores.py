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
from collections.abc import Generator, Sequence
from contextlib import suppress
from queue import SimpleQueue

from cbadsl.replicates import Rows, Work

# A worker takes most of a second to load and compile, so it is started only for work that will outlast that.
SECONDS_ALONE = 0.25
SECONDS_THAT_REPAY_A_WORKER = 1.0
_MANY_WAITING = 4


def run(work: Work, batches: Sequence[range], jobs: int) -> Generator[tuple[range, Rows], None, None]:
    """Each batch with its rows, in the order in which they finish."""
    workers = min(jobs, len(batches)) - 1
    if workers < 1:
        yield from ((numbers, work(numbers)) for numbers in batches)
        return
    crew = _Crew(pickle.dumps(work), batches)
    threads = [
        threading.Thread(target=crew.serve, args=(rank,), daemon=True) for rank in range(1, workers + 1)
    ]
    try:
        for thread in threads:
            thread.start()
        for _ in batches:
            numbers, rows = crew.next_for_this_process()
            if rows is None:
                rows = work(numbers)
                crew.made_here += 1
            yield numbers, rows
    finally:
        crew.dismiss()
        for thread in threads:
            if thread.is_alive():
                thread.join()


class _Crew:
    def __init__(self, payload: bytes, batches: Sequence[range]) -> None:
        self.made_here = 0
        self._payload, self._waiting = payload, deque(batches)
        self._returned: SimpleQueue[tuple[range, Rows | None]] = SimpleQueue()
        self._began, self._over = time.monotonic(), threading.Event()
        self._processes: list[subprocess.Popen[bytes]] = []
        self._lock = threading.Lock()

    def _take(self) -> range | None:
        with self._lock:
            return self._waiting.popleft() if self._waiting else None

    def next_for_this_process(self) -> tuple[range, Rows | None]:
        """A batch that a worker has finished, or else one still to be done."""
        numbers = self._take() if self._returned.empty() else None
        return self._returned.get() if numbers is None else (numbers, None)

    def _repays(self, rank: int) -> bool:
        each = (time.monotonic() - self._began) / (self.made_here + 1)
        return len(self._waiting) * each > rank * SECONDS_THAT_REPAY_A_WORKER

    def _start_worker(self, rank: int) -> subprocess.Popen[bytes] | None:
        while not self._over.wait(SECONDS_ALONE):
            with self._lock:
                if self._repays(rank) and not self._over.is_set():
                    process = subprocess.Popen(
                        [sys.executable, "-P", "-m", "cbadsl.replicates.worker"],
                        stdin=subprocess.PIPE,
                        stdout=subprocess.PIPE,
                        stderr=subprocess.DEVNULL,
                        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
                    )
                    self._processes.append(process)
                    return process
        return None

    def serve(self, rank: int) -> None:
        """Feeds one worker. If it dies or raises, its batch goes to the main process, where any error shows."""
        sent: deque[range] = deque()
        with suppress(Exception):
            if process := self._start_worker(rank):
                with process:
                    assert process.stdin and process.stdout
                    process.stdin.write(self._payload)
                    process.stdin.flush()
                    pickle.load(process.stdout)  # it is ready
                    while True:
                        # While much is left it has its next batch in hand, so it never waits for this thread.
                        ahead = 2 if len(self._waiting) > _MANY_WAITING * len(self._processes) else 1
                        while len(sent) < ahead and (numbers := self._take()) is not None:
                            sent.append(numbers)
                            pickle.dump(numbers, process.stdin)
                            process.stdin.flush()
                        if not sent:
                            break
                        self._returned.put((sent[0], pickle.load(process.stdout)))
                        sent.popleft()
        for numbers in sent:
            self._returned.put((numbers, None))

    def dismiss(self) -> None:
        with self._lock:
            self._over.set()
            for process in self._processes:
                process.kill()
