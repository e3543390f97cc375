"""Work for the runner's tests, in a module that a worker can import."""

import os
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cbadsl.replicates import Streams


@dataclass
class Draws:
    """With `meeting`, a folder, a batch waits until `workers` processes have each begun one."""

    seconds: float = 0.0
    meeting: Path | None = None
    workers: int = 2
    # Any process but this one dies on its first batch.
    survivor: int | None = None

    def __call__(self, numbers):
        if self.meeting:
            (self.meeting / str(os.getpid())).touch()
            deadline = time.monotonic() + 60
            while len(list(self.meeting.iterdir())) < self.workers and time.monotonic() < deadline:
                time.sleep(0.02)
        if self.survivor not in (None, os.getpid()):
            os._exit(1)
        print("a library's chatter")
        time.sleep(self.seconds)
        draws = [Streams(7, "test")(number).normal(size=3) for number in numbers]
        return {"draws": np.array(draws), "process": np.full(len(numbers), os.getpid())}


def failing(numbers):
    raise ZeroDivisionError(numbers)
