"""Age compositions of landings, discards and indices, as multinomial components."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from cbadsl.importers.asap.conversion import Conversion
from cbadsl.importers.asap.objective import Objective
from cbadsl.importers.builder import Formula, call
from cbadsl.importers.fields import Flags, Floats, Numbers
from cbadsl.language.messages import msg

# What a sampled fish adds to the objective where none is expected: ASAP raises such a share to 1e-15.
_COST_OF_IMPOSSIBLE_FISH = -math.log(1e-15)


@dataclass(frozen=True)
class Composition:
    """The samples of one fleet's landings or discards, or of one index."""

    owner: str
    # What goes before `ages` and `size` in the names of the data.
    prefix: str
    ages: range
    # Fish, or their shares, by year and age.
    counts: Numbers
    effective_sample_sizes: Numbers
    # The years that ASAP heeds.
    is_used: Flags
    # By year and age, false where the model can expect no fish.
    is_possible: Flags


def observe_composition(conversion: Conversion, composition: Composition, expected: Formula) -> Floats:
    """Adds a composition's data and component.

    Fish of impossible ages are left out. Gives their part of the effective sample size, by year and age.
    """
    draft = conversion.draft
    wanted = f"{composition.owner}_{composition.prefix}ages"
    counts = _sampled_counts(composition)
    sizes = composition.effective_sample_sizes.values
    totals = np.where(counts.any(axis=1), counts.sum(axis=1), 1)
    effective_counts = counts * (sizes / totals)[:, None]
    conversion.objective.add_likelihood_constant(_sum_of_ln_factorials(effective_counts + 0.5))

    impossible = np.where(composition.is_possible, 0, effective_counts)
    if impossible.any():
        note = msg(
            "In `{name}`, fish of ages that the model cannot catch there. They cannot move ASAP's fit "
            "either. The sample sizes are reduced to match.",
            name=wanted,
        )
        draft.left_out.append(note)
        counts = np.where(composition.is_possible, counts, 0)
        sizes = sizes - impossible.sum(axis=1)

    has_fish = np.asarray(counts.any(axis=1))
    if has_fish.any():
        observed = draft.data.table(
            wanted, np.where(has_fish[:, None], counts, np.nan), ages=composition.ages
        )
        sizes = np.where(has_fish, sizes, np.nan)
        size = draft.data.number_or_series(composition.owner, f"{composition.prefix}size", sizes)
        distribution = call("multinomial", expected, size=size, offset=False)
        conversion.objective.observe(observed.name, observed, distribution)
    return impossible


def add_sample_size_constants(objective: Objective, sizes: Floats) -> None:
    """Counts the multinomial's constants that depend on the effective sample sizes alone."""
    objective.add_likelihood_constant(-_sum_of_ln_factorials(sizes[sizes > 0]))


def add_cost_of_impossible_fish(objective: Objective, impossible: Floats) -> None:
    """Counts what ASAP's objective holds for the fish that `observe_composition` left out."""
    objective.constant += _COST_OF_IMPOSSIBLE_FISH * impossible.sum()


def _sampled_counts(composition: Composition) -> Floats:
    """The counts, with zeros in the years that have no sample."""
    counts = composition.counts
    sizes = composition.effective_sample_sizes
    is_sampled: Flags = composition.is_used & (sizes.values != 0) & counts.values.any(axis=1)
    counts[is_sampled].within(0)
    sizes[is_sampled].within(0)
    return np.where(is_sampled[:, None], counts.values, 0)


def _sum_of_ln_factorials(values: Floats) -> float:
    """Each value is first rounded down."""
    return sum(math.lgamma(math.floor(value) + 1) for value in values.flat)
