"""Checks that the rule and the projection take the same view of the terminal year."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from cbadsl.checks.advice.review import Review, differs, with_both_catches
from cbadsl.dimensions import Role
from cbadsl.graph.shaping import pick
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg

# Only a rule whose value changes by more than this share is worth deciding again.
_NOTICED = 0.001


def rule_reads_same_year(review: Review) -> Iterator[Problem]:
    """Warns if the rule reads the fitted terminal year, and would give another CBA from the projection's."""
    decision = review.decision
    rule = review.rule
    formula = rule.f or rule.catch
    year = decision.year_read
    if formula is None or rule.reads_projection(year) or not rule.projection.assumes_terminal_fishing:
        return
    level = pick(rule.projection.trajectory(end=rule.year).series(formula), Role.YEAR, year)
    as_projected = float(review.central.trial({"level": level}).unchecked(0.0)["level"])
    # With P*, a replicate may be on a slope of the rule where the estimate is not.
    if rule.p_star is None and not differs(decision.read(formula), as_projected, _NOTICED):
        return
    other_catch = review.catch_under(replace(rule, reads_projected_terminal_year=True))
    if review.is_far_from(other_catch):
        cause = msg(
            "the rule reads {year} as it was fitted, but the projection fishes that year otherwise; "
            "reading the projection's {year}",
            year=year,
        )
        cause = with_both_catches(cause, decision.catch(), other_catch)
        hint = msg("if `last_catch` or `last_f` is the better figure, give it to the fit too")
        yield review.warning("terminal-year-refished", cause, hint)
