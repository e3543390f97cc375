"""Cuts replicates into batches, runs those that an earlier run has not, and joins their rows."""

from __future__ import annotations

import os
from contextlib import closing

import numpy as np

from cbadsl.estimation.settings import Settings
from cbadsl.language.messages import msg
from cbadsl.replicates import Rows, Work, cluster, cores
from cbadsl.replicates.store import Store


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_replicates(
    name: str, work: Work, count: int, batch: int, settings: Settings, store: Store | None = None
) -> Rows:
    """The batches never depend on the number of workers, and so neither do the rows."""
    batches = [range(first, min(first + batch, count)) for first in range(0, count, batch)]
    finished = store.finished(batches) if store else {}
    waiting = [numbers for numbers in batches if numbers not in finished]
    done = kept = sum(map(len, finished))

    def report() -> None:
        plain = msg("{name}: {done:,} of {count:,}", name=name, done=done, count=count)
        resumed = msg(
            "{name}: {done:,} of {count:,} ({kept:,} kept from an earlier run)",
            name=name,
            done=done,
            count=count,
            kept=kept,
        )
        settings.progress(resumed if kept else plain)

    report()
    if waiting:
        arriving = (
            cluster.run(work, waiting, settings.scheduler)
            if settings.scheduler
            else cores.run(work, waiting, settings.jobs or available_cores())
        )
        with closing(arriving):
            for numbers, rows in arriving:
                assert all(len(values) == len(numbers) for values in rows.values())
                finished[numbers] = rows
                if store:
                    store.keep(numbers, rows)
                done += len(numbers)
                report()
    parts = [finished[numbers] for numbers in batches]
    return {key: np.concatenate([part[key] for part in parts]) for key in (parts[0] if parts else ())}
