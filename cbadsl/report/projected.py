"""Finds the projections of a run, and the figures of theirs that several tables show."""

from __future__ import annotations

from cbadsl.report.contract import Run
from cbadsl.report.past_catches import has_bycatch, last_catch
from cbadsl.report.simulated import is_random
from cbadsl.results.advice import Advice
from cbadsl.results.projection import CatchOption, ProjectionResults, Requirement
from cbadsl.results.run import Results


def all_projections(results: Results) -> list[ProjectionResults]:
    """The first projection, and then any further ones."""
    if results.projection is None:
        return []
    return [results.projection, *results.further_projections]


def projection_of(results: Results, advice: Advice | None) -> ProjectionResults | None:
    """The projection that some advice uses, or else the first."""
    for projection in all_projections(results):
        if advice and projection.name == advice.projection:
            return projection
    return results.projection


def random_replicates(results: Results, advice: Advice) -> int | None:
    """How many replicates the risks of some advice are counted in; None if they are all alike."""
    counted_in = [
        projection
        for projection in all_projections(results)
        if any(requirement.condition == advice.risk_condition for requirement in projection.requirements)
    ]
    if counted_in and not any(map(is_random, counted_in)):
        return None
    projection = projection_of(results, advice)
    return advice.replicates or (projection.replicates if projection else None)


def required_risk(option: CatchOption, requirement: Requirement) -> float | None:
    """An option's risk as the requirement counts it. None where it counts a quota and the option has none."""
    takes_catch = option.kind in ("catch", "quota")
    if requirement.as_quota and not takes_catch:
        return option.requirements_as_quota.get(requirement.condition)
    return option.requirements[requirement.condition]


def assumes_catch_before(run: Run, projection: ProjectionResults) -> bool:
    """Whether the file assumes the fishing of the year before the first in which the options differ."""
    block = f"projection.{projection.name}" if projection.name else "projection"
    last_f = run.results.inputs.get(f"{block}.last_f")
    has_interim = projection.first_free_year > projection.years[0]
    return has_interim or "last_catch" in projection.assumptions or bool(last_f and "trial_f" not in last_f)


def catch_before(run: Run, projection: ProjectionResults) -> float | None:
    """The catch of the year before the first in which the options differ: as assumed, or else as reported."""
    interim_years = projection.years.index(projection.first_free_year)
    is_assumed = assumes_catch_before(run, projection)
    if (is_assumed or has_bycatch(run.results)) and projection.previous_catch is not None:
        return projection.previous_catch
    # Release 1 did not save it.
    if interim_years:
        return projection.options[0].catch.mean[interim_years - 1]
    last = last_catch(run)
    return last.tonnes if last else None
