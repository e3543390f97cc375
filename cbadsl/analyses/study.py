"""The analyses of one fit: which are asked for, and each one's outcome."""

from __future__ import annotations

import importlib
from dataclasses import dataclass, field
from functools import cached_property
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np

from cbadsl.analyses.estimates import Estimates
from cbadsl.estimation.fitted import Fitted
from cbadsl.estimation.settings import RunFailure
from cbadsl.language.errors import Problem, error, located
from cbadsl.language.messages import msg
from cbadsl.model.model import Model
from cbadsl.recording.provenance import seed_of
from cbadsl.replicates import Rows, Streams, Work
from cbadsl.spec.blocks.analyses import ANALYSES, AnalysesBlock, QuantitiesBlock
from cbadsl.spec.validation import B

if TYPE_CHECKING:
    from cbadsl.estimation.fit import Fit
    from cbadsl.estimation.objective import Objective


@dataclass(frozen=True)
class Outcome:
    """`results` has a `verdict`, and a `standing` of "good", "note" or "warning".

    `draws` are rows of parameters that stand for their uncertainty. `files` go beside the report.
    """

    results: dict[str, Any]
    draws: np.ndarray | None = None
    files: dict[str, bytes] = field(default_factory=dict)


def _module(name: str) -> ModuleType:
    return importlib.import_module(f"cbadsl.analyses.{name}")


def check_analysis(model: Model, name: str) -> None:
    block = model.context.spec.one(AnalysesBlock)
    with located(block.span_of("run") if name in (block.run or ()) else None):
        if not (model.parameter_nodes and model.observed_nodes):
            cause = msg("`{name}` needs a fit, but this model estimates nothing from observations", name=name)
            raise error("nothing-fitted", cause)
        if check := getattr(_module(name), "check", None):
            check(model)


class Study:
    """An analysis is made once, whether the report or a projection is the first to ask for it."""

    def __init__(self, fitted: Fitted) -> None:
        self.fitted, self.model = fitted, fitted.model
        self.outcomes: dict[str, Outcome] = {}
        self.lower_minimum: dict[str, Any] = {}

    @property
    def fit(self) -> Fit:
        assert self.fitted.fit is not None
        return self.fitted.fit

    @property
    def objective(self) -> Objective:
        assert self.fitted.objective is not None
        return self.fitted.objective

    def outcome(self, name: str) -> Outcome:
        if name not in self.outcomes:
            check_analysis(self.model, name)
            self.outcomes[name] = _module(name).analyse(self)
        return self.outcomes[name]

    def draws(self, name: str) -> np.ndarray:
        """Rows of parameters from `bootstrap` or `mcmc`."""
        outcome = self.outcome(name)
        if outcome.draws is None:
            cause = msg("`{name}` gave no parameters for the projection to draw from", name=name)
            raise RunFailure(Problem("no-draws", cause, None, outcome.results["verdict"]))
        return outcome.draws

    @cached_property
    def estimates(self) -> Estimates:
        return Estimates(self.fitted)

    def sections(self) -> dict[str, Any]:
        """The analyses made so far, and what they say of the `quantities`."""
        made = {name: self.outcomes[name] for name in ANALYSES if name in self.outcomes}
        draws = {name: outcome.draws for name, outcome in made.items() if outcome.draws is not None}
        found: dict[str, Any] = {"analyses": {name: outcome.results for name, outcome in made.items()}}
        found["lower_minimum"] = self.lower_minimum
        declared = self.model.context.spec.one(QuantitiesBlock).origin.entries and len(self.fitted.theta)
        if declared or draws or "estimates" in vars(self):
            found["quantities"] = self.estimates.described(draws)
        return {name: section for name, section in found.items() if section}

    def files(self) -> dict[str, bytes]:
        return {
            name: content for outcome in self.outcomes.values() for name, content in outcome.files.items()
        }

    def settings(self, schema: type[B]) -> B:
        """An analysis's block. The defaults that it takes are listed in the report."""
        context = self.model.context
        block, keys = context.spec.one(schema), schema.declared_keys()
        for name in block.origin.defaulted:
            context.defaults[f"{block.kind}.{name}"] = (str(keys[name].default), keys[name].description)
        return block

    def streams(self, name: str) -> Streams:
        return Streams(seed_of(self.fitted), name)

    def replicates(self, name: str, work: Work, count: int, *, batch: int = 1) -> Rows:
        """The rows that `work` gives for 0 to `count - 1`, asked for `batch` at a time."""
        from cbadsl.replicates.runner import run_replicates
        from cbadsl.replicates.store import Store, fingerprint

        settings = self.fitted.settings
        store = Store(settings.out, name, fingerprint(self.fitted)) if settings.out else None
        return run_replicates(name, work, count, batch, settings, store)
