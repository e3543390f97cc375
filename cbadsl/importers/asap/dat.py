"""What an ASAP3 input file holds, section by section.

An item that is still `Numbers` is checked where it is used, since ASAP ignores whatever stands in the
items of an option that is switched off. A pointer is the number of a weight matrix, counted from 1.
"""

from __future__ import annotations

from dataclasses import dataclass

from cbadsl.importers.fields import MAX_CALENDAR_YEAR, Flags, Floats, Numbers
from cbadsl.language.errors import Problem

_MOST_PHASES = 20


def phase_of(written: Numbers) -> int:
    """The phase in which a parameter is first estimated, or 0 if it is fixed."""
    return max(int(written.whole(-MAX_CALENDAR_YEAR, _MOST_PHASES)), 0)


def age_range(first: Numbers, last: Numbers, ages: range) -> range:
    """The ages from `first` to `last`, which must be among the model's `ages`."""
    youngest = int(first.whole(ages[0], ages[-1]))
    oldest = int(last.whole(youngest, ages[-1]))
    return range(youngest, oldest + 1)


@dataclass(frozen=True)
class Penalty:
    """ASAP's lambda and CV: one of each, or one for each fleet or index."""

    weight: Numbers
    cv: Numbers

    def __getitem__(self, position: int) -> Penalty:
        return Penalty(self.weight[position], self.cv[position])


@dataclass(frozen=True)
class Biology:
    natural_mortality: Numbers
    # If so, `maturity` holds the fecundity at age.
    is_fecundity: bool
    spawning_time: float
    maturity: Floats
    weight_matrices: list[Numbers]


@dataclass(frozen=True)
class WeightPointers:
    """Which weight matrix serves each purpose. The lists have an entry for each fleet."""

    catch: list[int]
    discards: list[int]
    all_catch: int
    spawning: int
    stock: int


@dataclass(frozen=True)
class Fishery:
    """The fleets, their selectivity blocks and their data. Each list has an entry for each fleet or block."""

    block_by_year: list[Numbers]
    block_form: Numbers
    block_selectivity: list[Numbers]
    first_age: Numbers
    last_age: Numbers
    fbar_ages: range
    # 1 for a plain mean, 2 for one weighted by numbers, 3 for one weighted by biomass.
    fbar_weighting: int
    has_likelihood_constants: bool
    release_mortality: Numbers
    # These two have a column for each age, and then the total weight.
    catch: list[Numbers]
    discards: list[Numbers]
    # The share of the fish caught that is released, by year and age.
    released: list[Floats]

    def kills_last_discards(self, position: int) -> bool:
        """Whether some of the fish that a fleet releases in the terminal year die."""
        return bool(self.released[position][-1].any()) and float(self.release_mortality[position]) > 0


@dataclass(frozen=True)
class Indices:
    """The surveys. Each item has an entry for each index."""

    units: Numbers
    age_units: Numbers
    weight_pointer: Numbers
    month: Numbers
    linked_fleet: Numbers
    selectivity_form: Numbers
    first_age: Numbers
    last_age: Numbers
    has_ages: Flags
    is_used: Flags
    selectivity: list[Numbers]
    # The columns are the year, the value, its CV, each age, and the effective sample size.
    data: list[Numbers]


@dataclass(frozen=True)
class Phases:
    """The phase of each group of parameters, or 0 where it is fixed."""

    first_f: int
    f_steps: int
    recruitment_deviations: int
    first_numbers: int
    q: int
    q_steps: int
    unfished_size: int
    steepness: int


@dataclass(frozen=True)
class Weighting:
    """The lambdas, CVs and effective sample sizes. Tables are by year and fleet."""

    recruitment_cv: Floats
    index_lambda: Floats
    catch_lambda: Floats
    discards_lambda: Floats
    catch_cv: Floats
    discards_cv: Floats
    catch_sample_size: Numbers
    discards_sample_size: Numbers
    first_f: Penalty
    f_steps: Penalty
    first_numbers: Penalty
    recruitment_lambda: float
    q: Penalty
    q_steps: Penalty
    steepness: Penalty
    unfished_size: Penalty


@dataclass(frozen=True)
class Guesses:
    """The starting values, and the options that stand among them."""

    # Whether the first year's numbers are pulled towards an exponential decline, and not their guesses.
    first_year_declines: bool
    first_numbers: Numbers
    first_f: Numbers
    q: Numbers
    # Whether the unfished size is R0, and not SSB0.
    size_is_recruits: bool
    unfished_size: Numbers
    steepness: Numbers
    max_f: float
    are_ignored: bool


@dataclass(frozen=True)
class Projection:
    is_on: bool
    fleet_is_directed: Flags
    years: range
    # The columns are the year, the recruits, the rule, its target, and the F multiplier of bycatch.
    table: Numbers


@dataclass(frozen=True)
class Mcmc:
    is_on: bool
    draws: Numbers


@dataclass(frozen=True)
class Titles:
    """What ASAP's own editor writes in comments. A fleet or an index may have an empty title."""

    stock: str
    fleets: list[str]
    indices: list[str]


@dataclass(frozen=True)
class Dat:
    """A whole input file."""

    years: range
    ages: range
    biology: Biology
    pointers: WeightPointers
    fishery: Fishery
    indices: Indices
    phases: Phases
    weighting: Weighting
    guesses: Guesses
    projection: Projection
    mcmc: Mcmc
    titles: Titles
    # Comments in the middle of an item, which may mean that values are out of step.
    crossed_comments: list[Problem]
