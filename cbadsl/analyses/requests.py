"""Which analyses a run asks for, and whether they can be made."""

from __future__ import annotations

from collections.abc import Iterable

from cbadsl.estimation.settings import Settings
from cbadsl.language.errors import Problems
from cbadsl.model.model import Model
from cbadsl.spec.blocks.analyses import ANALYSES, AnalysesBlock, unknown_analysis


def asked_for(model: Model, settings: Settings) -> list[str]:
    """The analyses that the file and the settings name, in the order in which they are made."""
    for name in settings.analyses:
        if name not in ANALYSES:
            raise unknown_analysis(name)
    in_file = model.spec.one(AnalysesBlock).run or ()
    return [name for name in ANALYSES if name in in_file or name in settings.analyses]


def check_analyses(model: Model, settings: Settings | None = None, also: Iterable[str] = ()) -> None:
    """Refuses, before any long work, an analysis that cannot be made or a cluster that cannot do it."""
    settings = settings or Settings()
    names = dict.fromkeys([*asked_for(model, settings), *also])
    if not names:
        return
    # It loads the models of the results, which `cbadsl check` does not otherwise need.
    from cbadsl.analyses.study import check_analysis

    problems = Problems()
    for name in names:
        with problems.gather():
            check_analysis(model, name)
    problems.raise_any()
    if settings.scheduler:
        from cbadsl.replicates.cluster import check_cluster

        check_cluster(settings.scheduler, needed=["nutpie"] if "mcmc" in names else [])
