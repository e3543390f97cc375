"""The analyses of one fit: what an analysis must supply, and what it is given to work with."""

from __future__ import annotations

import importlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from cbadsl.analyses.estimates import Estimates
from cbadsl.elaboration.context import Default
from cbadsl.estimation.fitted import Fitted, joint_of
from cbadsl.estimation.settings import RunFailure
from cbadsl.language.errors import Problem, error, located
from cbadsl.language.messages import msg
from cbadsl.model.model import Model
from cbadsl.recording.provenance import seed_of
from cbadsl.replicates import Rows, Streams, Work
from cbadsl.results.analyses import Analyses
from cbadsl.results.common import Judged
from cbadsl.results.fit import LowerMinimum
from cbadsl.results.quantities import QuantityEstimate
from cbadsl.spec.blocks.analyses import AnalysesBlock, AnalysisBlock, QuantitiesBlock

# These load CasADi, which a run with no fit does not need.
if TYPE_CHECKING:
    from cbadsl.estimation.fit import Fit
    from cbadsl.estimation.laplace.objective import Marginal
    from cbadsl.estimation.objective import Objective
    from cbadsl.estimation.refit import Refitter

SettingsBlock = TypeVar("SettingsBlock", bound=AnalysisBlock)


@dataclass(frozen=True)
class Outcome:
    """What an analysis gives."""

    # Its section of the results.
    results: Judged
    # Rows of parameters that stand for their uncertainty.
    draws: np.ndarray | None = None
    # Files that go beside the report, by name.
    files: Mapping[str, bytes] = field(default_factory=dict)


@dataclass(frozen=True)
class Analysis:
    """What the module of an analysis supplies, under the name `ANALYSIS`."""

    # None for one that needs the advice. The run makes that one itself, and gives it to `Study.keep`.
    analyse: Callable[[Study], Outcome] | None
    # Raises `InputError`, before the fit, if the analysis cannot be made of this model.
    check: Callable[[Model], None] | None = None


def analysis_named(name: str) -> Analysis:
    """The analysis that has this block's name. Its module is loaded only now."""
    analysis = importlib.import_module(f"{__package__}.{name}").ANALYSIS
    assert isinstance(analysis, Analysis)
    return analysis


def check_analysis(model: Model, name: str) -> None:
    """Refuses an analysis that cannot be made of this model."""
    block = model.spec.one(AnalysesBlock)
    is_asked_in_file = name in (block.run or ())
    with located(block.span_of("run") if is_asked_in_file else None):
        if not (model.parameter_nodes and model.observed_nodes):
            cause = msg("`{name}` needs a fit, but this model estimates nothing from observations", name=name)
            raise error("nothing-fitted", cause)
        check = analysis_named(name).check
        if check is not None:
            check(model)


class Study:
    """The analyses of one fit. Each is made once, whether the run or a projection is the first to ask for it."""

    def __init__(self, fitted: Fitted) -> None:
        self.fitted = fitted
        self.model = fitted.model
        # The lowest minimum below the fit's that an analysis has come upon.
        self.lower_minimum: LowerMinimum | None = None
        # Each default that an analysis has used, by its address.
        self.defaults: dict[str, Default] = {}
        self._outcomes: dict[str, Outcome] = {}
        self._estimates: Estimates | None = None

    # What a run asks of the study.

    def outcome(self, name: str) -> Outcome:
        """The outcome of an analysis, which is made now if it has not been."""
        if name not in self._outcomes:
            check_analysis(self.model, name)
            analyse = analysis_named(name).analyse
            assert analyse is not None
            self.keep(name, analyse(self))
        return self._outcomes[name]

    def keep(self, name: str, outcome: Outcome) -> None:
        self._outcomes[name] = outcome

    def draws_so_far(self) -> dict[str, np.ndarray]:
        """The rows of parameters of each analysis that has given some."""
        return {name: outcome.draws for name, outcome in self._outcomes.items() if outcome.draws is not None}

    def draws(self, name: str) -> np.ndarray:
        """Rows of parameters from `bootstrap` or `mcmc`. The run fails if that analysis gave none."""
        outcome = self.outcome(name)
        if outcome.draws is None:
            cause = msg("`{name}` gave no parameters for the projection to draw from", name=name)
            raise RunFailure(Problem("no-draws", cause, None, outcome.results.verdict))
        return outcome.draws

    def describe_analyses(self) -> Analyses | None:
        """The analyses made so far; None if there are none."""
        if not self._outcomes:
            return None
        return Analyses.model_validate({name: outcome.results for name, outcome in self._outcomes.items()})

    def describe_quantities(self) -> dict[str, QuantityEstimate]:
        """The `quantities` with their intervals. If the file declares none, only an analysis calls for them."""
        draws = self.draws_so_far()
        declared = self.model.spec.one(QuantitiesBlock).origin.entries
        has_parameters = len(self.fitted.theta) > 0
        if draws or self._estimates is not None or (declared and has_parameters):
            return self.estimates.described(draws)
        return {}

    def files(self) -> dict[str, bytes]:
        """The files of the analyses made so far, by name."""
        files: dict[str, bytes] = {}
        for outcome in self._outcomes.values():
            files.update(outcome.files)
        return files

    # What an analysis asks of the study.

    @property
    def fit(self) -> Fit:
        assert self.fitted.fit is not None
        return self.fitted.fit

    @property
    def objective(self) -> Objective:
        assert self.fitted.objective is not None
        return self.fitted.objective

    @property
    def marginal(self) -> Marginal | None:
        """The objective, if it integrates random effects out."""
        if not self.model.random_nodes:
            return None
        from cbadsl.estimation.laplace.objective import Marginal

        assert isinstance(self.objective, Marginal)
        return self.objective

    @cached_property
    def joint(self) -> Objective:
        """The sum of the terms, as a function of all the elements."""
        return joint_of(self.model, self.fitted.settings.backend) if self.marginal else self.objective

    def refitter(self, replicates: int) -> Refitter:
        """What refits so many replicates. It works on the objective's own elements."""
        from cbadsl.estimation.refit import Refitter

        if self.marginal is None:
            return Refitter(self.objective, self.fit, replicates)
        from cbadsl.estimation.laplace.refit import MarginalRefitter

        return MarginalRefitter(self.marginal, self.fit.searched, replicates)

    @property
    def estimates(self) -> Estimates:
        """The `quantities` at the fit."""
        if self._estimates is None:
            self._estimates = Estimates(self.fitted)
        return self._estimates

    def settings(self, block_type: type[SettingsBlock]) -> SettingsBlock:
        """An analysis's block. The defaults that it takes are listed in the report."""
        block = self.model.spec.one(block_type)
        keys = block_type.declared_keys()
        for name in block.origin.defaulted:
            self.defaults[f"{block.kind}.{name}"] = Default(str(keys[name].default), keys[name].description)
        return block

    def streams(self, name: str) -> Streams:
        """The random numbers of an analysis."""
        return Streams(seed_of(self.fitted), name)

    def replicates(self, name: str, work: Work, count: int, *, batch: int = 1) -> Rows:
        """The rows that `work` gives for 0 to `count - 1`, asked for `batch` at a time."""
        # Imported here, so that a run with no analysis does not load them.
        from cbadsl.replicates.runner import run_replicates
        from cbadsl.replicates.store import Store, fingerprint

        settings = self.fitted.settings
        store = Store(settings.out, name, fingerprint(self.fitted)) if settings.out else None
        return run_replicates(name, work, count, batch, settings, store)
