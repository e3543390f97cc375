"""A projection's very replicates under slightly other parameters, from which its derivatives can be taken."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from cbadsl.advice.projection.replicates import Replicates
from cbadsl.advice.projection.risk_search import Risks
from cbadsl.advice.projection.simulation import Simulation
from cbadsl.advice.projection.trial import Trial
from cbadsl.backends.numpy.runtime import Values
from cbadsl.estimation.fitted import Fitted
from cbadsl.management.projection import Projection
from cbadsl.management.trajectory import Plan


class _MovedReplicates(Replicates):
    """They keep the random numbers that the original ones ended with, so no start is drawn again."""

    def __init__(self, original: Replicates, fitted: Fitted, thetas: np.ndarray | None) -> None:
        sets = original.sets.moved(fitted, thetas) if original.sets and thetas is not None else None
        super().__init__(fitted, original.projection, original.count, original.seed, sets)
        self._original = original

    def _draw_block(self, first: int, size: int, years: int) -> Values:
        started = self._original._starts(first, size, years)
        drawn = {key: started[key] for key in self._code.draws}
        values = self._fitted_values(self._start_needs, first, size)
        return drawn | self._run(self._code.start, values | drawn)


class MovedSimulation(Simulation):
    """A simulation at the values of `fitted`. `thetas` take the place of its sets of parameters, if it has any."""

    def __init__(self, original: Simulation, fitted: Fitted, thetas: np.ndarray | None) -> None:
        self._inputs = _MovedReplicates(original._inputs, fitted, thetas)

    def same_trial(self, trial: Trial) -> Trial:
        """A trial of the original simulation, on these replicates. Its code is not written again."""
        return replace(trial, replicates=self._inputs, _outcomes={})


class MovedRisks(Risks):
    """The risks and catches of the same rules, on moved simulations."""

    def __init__(self, original: Risks, simulations: Mapping[Projection, MovedSimulation]) -> None:
        super().__init__(original._rules, simulations)
        self._original = original
        self._moved = simulations

    def _new_trial(self, projection: Projection, plan: Plan) -> Trial:
        return self._moved[projection].same_trial(self._original._trial(projection, plan))
