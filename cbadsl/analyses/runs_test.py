"""Whether each component's residuals change sign as often as independent ones would (Wald and Wolfowitz)."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import comb

import numpy as np

from cbadsl.dimensions import LENGTH_NAME, SEX, Label, Role
from cbadsl.language.messages import Message, msg
from cbadsl.results.fit import Observation, RunsTest, RunsTests

SIGNIFICANCE = 0.05
# A residual this small is a value that the fit reproduces exactly, and its sign is rounding error.
_NIL = 1e-6
# The fit follows a series, as it does landings with a free F in each year, if it misses no value by this many
# standard deviations, nor by this share. The signs of such residuals show no misfit.
_NEGLIGIBLE_RESIDUAL = 0.5
_NEGLIGIBLE_SHARE = 0.05


@dataclass(frozen=True)
class Signs:
    """The signs of a series of residuals. A run is a stretch of residuals with one sign."""

    positive: int
    negative: int
    runs: int

    @staticmethod
    def of(residuals: np.ndarray) -> Signs:
        """Counts the signs. A residual that is missing or nil has none."""
        is_positive = residuals[np.abs(residuals) > _NIL] > 0
        if not is_positive.size:
            return Signs(positive=0, negative=0, runs=0)
        changes = int((is_positive[1:] != is_positive[:-1]).sum())
        return Signs(positive=int(is_positive.sum()), negative=int((~is_positive).sum()), runs=changes + 1)

    @property
    def expected_runs(self) -> float:
        count = self.positive + self.negative
        return 1 + 2 * self.positive * self.negative / count if count else 0

    @property
    def p(self) -> float | None:
        """The chance of so few runs; None where no ordering of these signs could fail the test."""
        if self.positive and self.negative:
            chance = chance_of_so_few(self.runs, self.positive, self.negative)
            least_possible = chance_of_so_few(2, self.positive, self.negative)
        else:
            # With one sign alone there is one ordering, so ask instead how often a fair coin does this.
            chance = 0.5 ** (self.positive + self.negative - 1)
            least_possible = chance
        return chance if least_possible < SIGNIFICANCE else None


def chance_of_so_few(runs: int, positive: int, negative: int) -> float:
    """The exact share of the orderings of these signs that have at most this many runs."""
    orderings = 0
    for total in range(1, runs + 1):
        # Runs alternate, so the sign that comes first has half of them, rounded up.
        of_first_sign = (total + 1) // 2
        of_other_sign = total // 2
        orderings += _ways_to_split(positive, of_first_sign) * _ways_to_split(negative, of_other_sign)
        orderings += _ways_to_split(negative, of_first_sign) * _ways_to_split(positive, of_other_sign)
    return orderings / comb(positive + negative, positive)


def _ways_to_split(count: int, runs: int) -> int:
    """In how many ways `count` residuals of one sign can be cut into this many runs."""
    if count and runs:
        return comb(count - 1, runs - 1)
    return int(count == runs)


def describe_runs_tests(observations: Mapping[str, Observation]) -> RunsTests | None:
    """A runs test of each series of residuals; None if there is no such series."""
    tests = []
    for name, observation in observations.items():
        for cell, residuals in _residual_series(observation):
            signs = Signs.of(residuals)
            test = RunsTest(
                component=name,
                cell=cell,
                of_mean_age=_is_age_composition(observation),
                of_mean_length=_is_length_composition(observation),
                positive=signs.positive,
                negative=signs.negative,
                runs=signs.runs,
                expected_runs=signs.expected_runs,
                p=signs.p,
                negligible=_has_negligible_residuals(observation),
            )
            tests.append(test)
    if not tests:
        return None
    standing, verdict = _verdict(tests)
    return RunsTests(significance=SIGNIFICANCE, tests=tests, verdict=verdict, standing=standing)


def _has_negligible_residuals(observation: Observation) -> bool:
    if observation.kind == "composition" or observation.residual is None:
        return False
    observed = observation.observed.to_numpy()
    misfit = np.abs(observed - observation.expected.to_numpy())
    is_far = misfit > _NEGLIGIBLE_SHARE * np.abs(observed)
    is_unlikely = np.abs(observation.residual.to_numpy()) > _NEGLIGIBLE_RESIDUAL
    return not (is_far | is_unlikely).any()


def _is_age_composition(observation: Observation) -> bool:
    return observation.kind == "composition" and Role.AGE in observation.observed.dims


def _is_length_composition(observation: Observation) -> bool:
    is_by_length = LENGTH_NAME in observation.observed.dims
    return observation.kind == "composition" and is_by_length and not _is_age_composition(observation)


def _residuals(observation: Observation) -> tuple[dict[str, Sequence[Label]], np.ndarray]:
    """The residuals to test, after their labels. Those of a composition are of its mean age or length."""
    dims = dict(observation.observed.dims)
    observed = observation.observed.to_numpy()
    misfit = observed - observation.expected.to_numpy()
    if _is_age_composition(observation) or _is_length_composition(observation):
        classes = Role.AGE if Role.AGE in dims else LENGTH_NAME
        of_mean = np.nansum(
            np.moveaxis(misfit, list(dims).index(classes), -1) * np.array(dims.pop(classes)), axis=-1
        )
        # Both sexes are one sample, and ages at each length have one residual a year.
        for name in (SEX, LENGTH_NAME):
            if name in dims:
                of_mean = of_mean.sum(axis=list(dims).index(name))
                del dims[name]
        return dims, of_mean
    if observation.residual is not None:
        return dims, observation.residual.to_numpy()
    # Relative to the largest observation, so that what counts as nil does not depend on the unit.
    largest = np.nanmax(np.abs(observed))
    return dims, misfit / (largest or 1)


def _residual_series(observation: Observation) -> Iterator[tuple[dict[str, Label], np.ndarray]]:
    """The residuals along the first dimension, usually the years, for each cell of the other dimensions."""
    dims, residuals = _residuals(observation)
    if not dims:
        return
    first, *others = dims
    if isinstance(dims[first][0], str):
        # Groups such as areas have no order, and so no runs.
        return
    cells = itertools.product(*(dims[name] for name in others))
    columns = residuals.reshape(len(residuals), -1).T
    for cell, column in zip(cells, columns, strict=True):
        yield dict(zip(others, cell, strict=True)), column


def _has_failed(test: RunsTest) -> bool:
    return test.p is not None and test.p < SIGNIFICANCE and not test.negligible


def failed_components(tests: Sequence[RunsTest]) -> list[str]:
    """The components that fail some test."""
    return list(dict.fromkeys(test.component for test in tests if _has_failed(test)))


def _verdict(tests: list[RunsTest]) -> tuple[str, Message]:
    """The standing of the tests as a whole, and what to say of them."""
    made = [test for test in tests if test.p is not None and not test.negligible]
    failed = list(filter(_has_failed, tests))
    if not made and any(test.negligible for test in tests):
        return "note", msg("The residuals are too small or too few for a runs test.")
    if not made:
        return "note", msg("No series has enough residuals for a runs test.")
    if not failed:
        return "good", msg(
            "No series of residuals keeps one sign for longer than chance allows (tests made: {count}).",
            count=len(made),
        )
    return "warning", msg(
        "Residuals keep one sign for too long in {failed} of {count} series, which points to a misfit in {names}. "
        "Chance alone fails one test in twenty.",
        failed=len(failed),
        count=len(made),
        names=failed_components(tests),
    )
