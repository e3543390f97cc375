"""ASAP's parameters and the terms of its objective, written in our language."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from cbadsl.importers.asap.dat import Dat, Penalty
from cbadsl.importers.draft import Draft, amount, by_label, call, component, number, runs
from cbadsl.importers.fields import Numbers
from cbadsl.language.messages import Message, msg

HALF_LN_TWO_PI = math.log(2 * math.pi) / 2
LOG_BOUNDS = "-15..15"
# What ASAP takes for a CV that is not above 0.
_FILLER_CV = 100.0
# What a sampled fish costs where none is expected: ASAP raises such a share to 1e-15.
IMPOSSIBLE_FISH = -math.log(1e-15)


def usable_cv(cv: Any) -> np.ndarray:
    return np.where(np.asarray(cv) > 0, cv, _FILLER_CV)


def _ln_sd(penalty: Penalty) -> float:
    return math.log(math.log1p(float(usable_cv(float(penalty.cv))) ** 2)) / 2


def cv_of(penalty: Penalty) -> str:
    return number(float(usable_cv(float(penalty.cv))))


def weight_of(weight: float) -> str | None:
    return None if weight == 1 else number(weight)


def phase_text(phase: int) -> str | None:
    return None if phase == 1 else str(phase)


def with_prior(estimate: str, prior: str | None) -> str:
    return f"{estimate[:-1]},\nprior = {prior})" if prior else estimate


def _ln_factorial(values: np.ndarray) -> float:
    return sum(math.lgamma(math.floor(value) + 1) for value in values.flat)


@dataclass(frozen=True)
class Sample:
    """Fish by year and age, and each year's effective sample size. ASAP heeds only the years that are `taken`."""

    counts: Numbers
    sizes: Numbers
    ages: range
    taken: np.ndarray


class Terms:
    """`constant` gathers what ASAP adds to its objective that no estimate can change, and that we leave out."""

    def __init__(self, dat: Dat, draft: Draft) -> None:
        self.dat, self.draft = dat, draft
        self.observations: list[str] = []
        self.penalties: list[str] = []
        self.constant = 0.0
        self._weights: dict[int, str] = {}
        self._functions: dict[str, str] = {}

    def weight_matrix(self, pointer: int) -> str:
        if pointer not in self._weights:
            values = self.dat.weights[pointer - 1].within(0).values
            self._weights[pointer] = self.draft.biology(f"weight_{pointer}", values, "kg")
        return self._weights[pointer]

    @property
    def unused_weights(self) -> list[int]:
        return [pointer for pointer in range(1, len(self.dat.weights) + 1) if pointer not in self._weights]

    def observe(self, name: str, left: str, distribution: str) -> None:
        self.observations.append(component(name, left, distribution))

    def penalise(self, wanted: str, left: str, distribution: str) -> str:
        self.penalties.append(component(name := self.draft.name(wanted), left, distribution))
        return name

    def function(self, wanted: str, definition: str, about: Message) -> str:
        """Defines a function in the file, once."""
        if wanted not in self._functions:
            self._functions[wanted] = self.draft.name(wanted)
            self.draft.add(self.draft.comment(about), f"function {self._functions[wanted]}{definition}")
        return self._functions[wanted]

    def penalise_logarithm(self, wanted: str, fish: str, weight: float) -> None:
        about = msg("A term of ASAP's objective that looks like a constant, but that the estimates change.")
        logarithm = self.function("logarithm", "(observed) = ln(observed / 1 thousands)", about)
        name = self.penalise(wanted, fish, call(logarithm, weight=weight_of(weight)))
        note = msg(
            "With these settings ASAP adds the logarithm of the expected numbers of fish to its objective, "
            "which pulls them down. `{name}` does the same.",
            name=name,
        )
        self.draft.to_check.append(note)

    def optional_constant(self, value: float) -> None:
        self.constant += value if self.dat.has_constants else 0

    def once_for_all_cells(self, penalty: Penalty) -> None:
        """In a penalty on many deviations, ASAP counts ln(sd) only once."""
        self.constant += float(penalty.weight) * _ln_sd(penalty)
        self.optional_constant(float(penalty.weight) * HALF_LN_TWO_PI)

    def idle(self, start: Numbers, phase: int, penalty: Penalty) -> None:
        """A parameter that nothing but its own penalty depends on stays at its start."""
        if phase and float(penalty.weight.within(0)):
            self.once_for_all_cells(penalty)
            self.optional_constant(float(penalty.weight) * math.log(float(start.positive())))

    def parameter(
        self,
        start: Numbers,
        phase: int,
        penalty: Penalty,
        bounds: tuple[float, float],
        within: str,
        unit: str = "",
    ) -> str:
        """`within` spells the `bounds`."""
        if not phase:
            return amount(float(start.within(0)), unit)
        value, prior = amount(float(start.within(*bounds)), unit), None
        if weight := float(penalty.weight.within(0)):
            prior = call("lognormal", value, cv=cv_of(penalty), log_sd="true", weight=weight_of(weight))
            self.optional_constant(weight * (HALF_LN_TWO_PI + math.log(float(start.positive()))))
        return with_prior(call("estimate", value, within=within, phase=phase_text(phase)), prior)

    def walk(self, wanted: str, moves: np.ndarray, phase: int, penalty: Penalty) -> str:
        """A factor that starts at 1 and takes a step in each year that `moves`; "" if there is none."""
        if not phase:
            return ""
        self.once_for_all_cells(penalty)
        if not moves[1:].any():
            return ""
        over = "first_year + 1..last_year" if moves[1:].all() else "years"
        steps = call("estimate", "0", over=over, within=LOG_BOUNDS, phase=phase_text(phase))
        if not moves[1:].all():
            pieces = runs(self.dat.years[1:], (steps if moving else "0" for moving in moves[1:]))
            steps = by_label("year", list(pieces))
        name = self.draft.let(wanted, steps)
        if weight := float(penalty.weight):
            sd = f"sqrt(ln(1 + {cv_of(penalty)}^2))"
            self.penalise(f"{name}_penalty", name, call("normal", "0", sd=sd, weight=weight_of(weight)))
        return f"\n* exp(random_walk({name}))"

    def composition(
        self, owner: str, kind: str, expected: str, sample: Sample, possible: np.ndarray
    ) -> np.ndarray:
        """`possible` is false where no fish can be expected. Gives the worth of the fish seen there, by cell."""
        prefix = "discards_" if kind == "discards" else ""
        wanted, counts, sizes = f"{owner}_{prefix}ages", sample.counts, sample.sizes
        sampled: np.ndarray = sample.taken & (sizes.values != 0) & counts.values.any(axis=1)
        counts[sampled].within(0)
        sizes[sampled].within(0)
        seen = np.where(sampled[:, None], counts.values, 0)
        worth = seen * (sizes.values / np.where(sampled, seen.sum(axis=1), 1))[:, None]
        self.optional_constant(_ln_factorial(worth + 0.5))
        size = sizes.values
        if (lost := np.where(possible, 0, worth)).any():
            self.draft.left_out.append(
                msg(
                    "In `{name}`, fish of ages that the model cannot catch there. They cannot move ASAP's fit "
                    "either. The sample sizes are reduced to match.",
                    name=wanted,
                )
            )
            seen, size = np.where(possible, seen, 0), size - lost.sum(axis=1)
        if (sampled := np.asarray(seen.any(axis=1))).any():
            name = self.draft.table(wanted, np.where(sampled[:, None], seen, np.nan), ages=sample.ages)
            size_name = self.draft.setting(owner, f"{prefix}size", np.where(sampled, size, np.nan))
            fitted = call("multinomial", expected, size=size_name, offset="false")
            self.observe(name, name, fitted)
        return lost

    def sample_constants(self, sizes: np.ndarray) -> None:
        self.optional_constant(-_ln_factorial(sizes[sizes > 0]))
