"""ASAP's objective function, as the components of a `likelihood` block."""

from __future__ import annotations

import math

import numpy as np

from cbadsl.importers.asap.dat import Penalty
from cbadsl.importers.builder import BLANK_LINE, Formula, Symbol, block, call, component, number
from cbadsl.importers.draft import Draft
from cbadsl.importers.fields import Floats
from cbadsl.language.messages import Message, msg
from cbadsl.language.syntax import Statement

HALF_LN_TWO_PI = math.log(2 * math.pi) / 2
# What ASAP takes for a CV that is not above 0.
_FILLER_CV = 100.0
_OBSERVED = Symbol("observed")
_LIMIT = Symbol("limit")


def usable_cv(cv: Floats) -> Floats:
    """The CVs as ASAP uses them."""
    return np.where(cv > 0, cv, _FILLER_CV)


def cv_of(penalty: Penalty) -> float:
    """The CV of one penalty, as ASAP uses it."""
    return float(usable_cv(penalty.cv.values).item())


def log_sd_formula(cv: Formula) -> Formula:
    """The standard deviation of the logarithm of a lognormal value with this CV."""
    return call("sqrt", call("ln", 1 + cv**2))


def unless_one(value: float) -> float | None:
    """A `weight` or `phase` argument, which is left out if it has its default."""
    return None if value == 1 else value


class Objective:
    """Gathers the components, and adds up the constants that ASAP has and the new file leaves out."""

    def __init__(self, draft: Draft, has_likelihood_constants: bool) -> None:
        self.observations: list[Statement] = []
        # What must be added to our objective to give ASAP's.
        self.constant = 0.0
        self._draft = draft
        self._has_likelihood_constants = has_likelihood_constants
        self._penalties: list[Statement] = []
        self._function_names: dict[str, str] = {}

    def observe(self, name: str, observed: Formula, distribution: Formula) -> None:
        """Adds a component for data. It shares its name with them."""
        self.observations.append(component(name, observed, distribution))

    def penalise(self, wanted: str, value: Formula, distribution: Formula) -> str:
        """Adds a component for a penalty, and gives its name."""
        name = self._draft.names.new(wanted)
        self._penalties.append(component(name, value, distribution))
        return name

    def penalise_logarithm(self, wanted: str, fish: Formula, weight: float) -> None:
        """Adds the logarithm of some expected numbers of fish, as ASAP does with some options."""
        about = msg("A term of ASAP's objective that looks like a constant, but that the estimates change.")
        value = call("ln", _OBSERVED / number(1, "thousands"))
        logarithm = self._function("logarithm", [_OBSERVED], value, about)
        name = self.penalise(wanted, fish, call(logarithm, weight=unless_one(weight)))
        note = msg(
            "With these settings ASAP adds the logarithm of the expected numbers of fish to its objective, "
            "which pulls them down. `{name}` does the same.",
            name=name,
        )
        self._draft.to_check.append(note)

    def penalise_high_f(self, wanted: str, f: Formula, max_f: float) -> None:
        """Adds ASAP's penalty on an F above its maximum."""
        about = msg("ASAP's penalty on an F above its maximum.")
        value = 1000 * call("max", _OBSERVED - _LIMIT, 0) ** 2
        at_most = self._function("at_most", [_OBSERVED, _LIMIT], value, about)
        self.penalise(wanted, f, call(at_most, max_f))

    def add_likelihood_constant(self, value: float) -> None:
        """Counts a constant that ASAP has only with its option "Use Likelihood constants"."""
        if self._has_likelihood_constants:
            self.constant += value

    def add_penalty_constants(self, penalty: Penalty) -> None:
        """Counts the constants of a lognormal penalty. ASAP has them once, however many deviations there are."""
        weight = float(penalty.weight)
        ln_sd = math.log(math.log1p(cv_of(penalty) ** 2)) / 2
        self.constant += weight * ln_sd
        self.add_likelihood_constant(weight * HALF_LN_TWO_PI)

    def add_lognormal_constants(self, observed: Floats, weight: float) -> None:
        """Counts the constants of lognormal observations."""
        self.add_likelihood_constant(weight * (HALF_LN_TWO_PI + np.log(observed)).sum())

    def write(self) -> None:
        """Adds the `likelihood` block to the file."""
        about = msg(
            "`log_sd` and `offset = false` keep the terms that ASAP keeps, and `weight` is its lambda."
        )
        components = [*self.observations, BLANK_LINE, *self._penalties]
        self._draft.add(block("likelihood", components), about=about)

    def _function(self, wanted: str, parameters: list[Symbol], value: Formula, about: Message) -> str:
        """The name of a function, which is added to the file the first time that it is needed."""
        if wanted not in self._function_names:
            self._function_names[wanted] = self._draft.function(wanted, parameters, value, about)
        return self._function_names[wanted]
