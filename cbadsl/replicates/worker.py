"""A worker process: takes the work and then batches from its parent's pipe, until the pipe closes."""

from __future__ import annotations

import os
import pickle
import sys

from cbadsl.backends.memory import keep_freed_memory


def main() -> None:
    # Whatever a library prints must stay out of the replies.
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    keep_freed_memory()
    work = pickle.load(sys.stdin.buffer)
    # The first reply says only that the worker is ready.
    rows = None
    while True:
        pickle.dump(rows, replies)
        replies.flush()
        try:
            numbers = pickle.load(sys.stdin.buffer)
        except EOFError:
            return
        rows = work(numbers)


if __name__ == "__main__":
    main()
