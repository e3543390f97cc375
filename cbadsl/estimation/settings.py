"""What a run is asked to do beyond what its file says, and how it can fail."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from cbadsl.language.errors import Problem
from cbadsl.language.messages import Message


def _quiet(_: Message) -> None:
    """Shows no progress."""


@dataclass(frozen=True)
class Settings:
    """The options of a run, from the command line or from Python.

    `seed` takes the place of the file's seeds. `analyses` are run as well as those that the file asks for.
    Replicates run on `jobs` cores, or on the Dask cluster whose `scheduler` has this address.
    `out` is where long work may keep what it has finished. `progress` is told how the work goes.
    """

    seed: int | None = None
    backend: str = "auto"
    analyses: tuple[str, ...] = ()
    jobs: int | None = None
    scheduler: str | None = None
    language: str | None = None
    out: Path | None = None
    bundled_example: bool = False
    progress: Callable[[Message], None] = _quiet


class RunFailure(Exception):
    """The fit or a solver failed. The report says so first and gives no advice; the command exits with 3."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.problem = problem
