"""Whether the rule reads a terminal year that the projection fishes otherwise."""

from __future__ import annotations

from collections.abc import Iterator

from cbadsl.checks.advice.review import Review, beside, differs
from cbadsl.graph.shaping import pick
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg

# Only a rule that this much changes is worth deciding again.
_NOTICED = 0.001


def rule_reads_same_year(review: Review) -> Iterator[Problem]:
    decision, rule = review.decision, review.rule
    projection, formula, year = rule.projection, rule.f or rule.catch, rule.year - rule.lag
    if formula is None or rule.reads_projection(year) or not projection.assumes_terminal_fishing:
        return
    read = pick(projection.course(end=rule.year).series(formula), "year", year)
    projected = float(review.central.trial({"read": read}).unchecked(0.0)["read"])
    # With P*, a replicate may be on a slope of the rule where the estimate is not.
    if rule.p_star is None and not differs(decision.read(formula), projected, _NOTICED):
        return
    other = review.catch_if(reads_projected_terminal_year=True)
    if review.is_far_from(other):
        cause = msg(
            "the rule reads {year} as it was fitted, but the projection fishes that year otherwise; "
            "reading the projection's {year}",
            year=year,
        )
        hint = msg("if `last_catch` or `last_f` is the better figure, give it to the fit too")
        yield review.warning("terminal-year-refished", beside(cause, decision.catch(), other), hint)
