"""Whether the decision can change the risk that is being limited."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cbadsl.advice.projection.risk_search import Risks
from cbadsl.advice.projection.simulation import CentralSimulation
from cbadsl.checks.advice.review import Review, beside
from cbadsl.estimation.settings import RunFailure
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.management.control_rule import Risk
from cbadsl.management.events import compared, later


def decision_moves_risk(review: Review) -> Iterator[Problem]:
    decision, rule = review.decision, review.rule
    for risk in rule.risks:
        if _is_moved(review, risk):
            continue
        cause = msg(
            "no catch in {year} can change the risk of `{condition}`", year=rule.year, condition=risk.text
        )
        hint = msg(
            "a biomass of 1 January is counted before that year's catch: name the year after the advice"
        )
        if put_off := _first_moved(review, risk):
            years, moved = put_off
            other = replace(rule, risks=tuple(moved if own is risk else own for own in rule.risks))
            try:
                value = Risks([other], decision.risks.simulations).risk(other, moved, decision.levels)
            except RunFailure:
                value = np.nan
            cause = msg(
                "{cause}; with its years put off by {years}, the risk of this advice is {risk:.1%}, and with that limited",
                cause=cause,
                years=years,
                risk=value,
            )
            cause = beside(cause, decision.catch(), review.catch_if(risks=other.risks))
        yield review.warning("risk-before-fishing", cause, hint)


def _is_moved(review: Review, risk: Risk) -> bool:
    """Whether anything that the event compares differs between no fishing and the most."""
    projection = risk.projection
    end = projection.horizon(risk.event)
    sides = {str(index): projection.resolve(side, end=end) for index, side in enumerate(compared(risk.event))}
    trial = CentralSimulation(review.fitted, projection, review.draws).trial(sides)
    unfished, most = trial.unchecked(0.0), review.decision.max_f
    # A later catch is 0 both with no fishing and after a collapse, so a light F is tried too.
    fished = [trial.unchecked(f) for f in (most, most / 50)]
    return not all(
        np.allclose(unfished[key], own[key], rtol=1e-12, atol=0) for own in fished for key in sides
    )


def _first_moved(review: Review, risk: Risk) -> tuple[int, Risk] | None:
    """The same risk, as few years later as lets the decision change it."""
    projection = risk.projection
    room = projection.years.labels[-1] - projection.horizon(risk.event)
    needed = projection.first_free_year + 1 - projection.years.labels[0]
    for years in range(1, min(room, needed) + 1):
        moved = replace(risk, text=f"{risk.text}, later", event=later(risk.event, years))
        if _is_moved(review, moved):
            return years, moved
    return None
