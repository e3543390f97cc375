"""Cuts replicates into batches, runs those that an earlier run has not, and joins their rows."""

from __future__ import annotations

import os
from collections.abc import Sequence
from contextlib import closing

import numpy as np

from cbadsl.estimation.settings import Settings
from cbadsl.language.messages import Message, msg
from cbadsl.replicates import FinishedBatches, Rows, Work, cluster, cores
from cbadsl.replicates.store import Store


def run_replicates(
    name: str, work: Work, count: int, batch: int, settings: Settings, store: Store | None = None
) -> Rows:
    """The rows that `work` gives for the replicates 0 to `count - 1`, asked for `batch` at a time.

    The batches never depend on the number of workers, and so neither do the rows. A `store` keeps each
    batch as it finishes. `name` is shown with the progress.
    """
    batches = [range(first, min(first + batch, count)) for first in range(0, count, batch)]
    finished = store.finished(batches) if store else {}
    waiting = [numbers for numbers in batches if numbers not in finished]
    kept = sum(len(numbers) for numbers in finished)
    done = kept
    settings.progress(_progress(name, done, count, kept))
    if waiting:
        # Closing stops the workers, even if this loop is interrupted.
        with closing(_start(work, waiting, settings)) as arriving:
            for numbers, rows in arriving:
                assert all(len(values) == len(numbers) for values in rows.values())
                finished[numbers] = rows
                if store:
                    store.keep(numbers, rows)
                done += len(numbers)
                settings.progress(_progress(name, done, count, kept))
    return _joined([finished[numbers] for numbers in batches])


def available_cores() -> int:
    """The number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _start(work: Work, batches: Sequence[range], settings: Settings) -> FinishedBatches:
    """Runs the batches on a cluster if the settings name one, and otherwise on this machine."""
    if settings.scheduler:
        return cluster.run(work, batches, settings.scheduler)
    return cores.run(work, batches, settings.jobs or available_cores())


def _progress(name: str, done: int, count: int, kept: int) -> Message:
    if not kept:
        return msg("{name}: {done:,} of {count:,}", name=name, done=done, count=count)
    return msg(
        "{name}: {done:,} of {count:,} ({kept:,} kept from an earlier run)",
        name=name,
        done=done,
        count=count,
        kept=kept,
    )


def _joined(parts: Sequence[Rows]) -> Rows:
    """The rows of several batches, one after another."""
    if not parts:
        return {}
    return {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
