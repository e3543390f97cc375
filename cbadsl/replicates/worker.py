"""A worker process: takes the work and then batches from its parent's pipe, until the pipe closes."""

from __future__ import annotations

import gc
import os
import pickle
import sys

from cbadsl.backends.memory import keep_freed_memory
from cbadsl.replicates import Rows, Work


def main() -> None:
    """Answers each pickled batch on the standard input with its pickled rows."""
    # Whatever a library prints must stay out of the replies.
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    keep_freed_memory()
    # Imports and graphs make many objects and little garbage, so frequent searches for it are wasted.
    gc.set_threshold(500_000)
    requests = sys.stdin.buffer
    work: Work = pickle.load(requests)

    def reply(rows: Rows | None) -> None:
        pickle.dump(rows, replies)
        replies.flush()

    # The first reply says only that the worker is ready.
    reply(None)
    while True:
        try:
            batch = pickle.load(requests)
        except EOFError:
            return
        reply(work(batch))


if __name__ == "__main__":
    main()
