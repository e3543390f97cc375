"""What to say of an analysis of influence."""

from __future__ import annotations

from collections.abc import Sequence

from cbadsl.advice.rules.decision import Decision
from cbadsl.analyses.verdicts import Remarks
from cbadsl.language.messages import Message, msg
from cbadsl.results.influence import Effect

_MOST_ADDRESSES_SHOWN = 5


def remarks_on(
    observations: Sequence[Effect],
    series: Sequence[Effect],
    values: Sequence[Effect],
    at_bound: Sequence[str],
    decision: Decision | None,
) -> Remarks:
    """The first of each ranking, and where the linear answer cannot be trusted."""
    remarks = Remarks()
    firsts = [_named(effects[0]) for effects in (observations, series, values) if effects]
    remarks.findings.append(msg("The largest effects are those of {names}.", names=firsts))

    refits = [(effect, effect.refit) for effect in (*observations, *series, *values) if effect.refit]
    if refits and all(refit.agrees for _, refit in refits):
        remarks.findings.append(msg("Refits confirm them."))
    for cause in ("corner", "bound", "curvature"):
        names = [_named(effect) for effect, refit in refits if refit.cause == cause]
        if names:
            remarks.notes.append(_why_it_fails(cause, names))
    if at_bound:
        note = msg(
            "These estimates are on a bound, and the linear effects keep them there: {names}.",
            names=[*at_bound[:_MOST_ADDRESSES_SHOWN], *(["…"] if at_bound[_MOST_ADDRESSES_SHOWN:] else [])],
        )
        remarks.notes.append(note)
    if decision and not decision.catch():
        remarks.notes.append(msg("The CBA is 0, so only the effects on the biomass are given."))
    elif decision and all(effect.cba is None for effect in series):
        remarks.notes.append(msg("The CBA has no derivative here, so only the refits give effects on it."))
    return remarks


def _named(effect: Effect) -> str:
    labels = ", ".join(map(str, (effect.cell or {}).values()))
    return f"`{effect.name}[{labels}]`" if labels else f"`{effect.name}`"


def _why_it_fails(cause: str, names: list[str]) -> Message:
    if cause == "corner":
        return msg(
            "The linear answer fails for {names}: another part of the rule then sets the CBA.", names=names
        )
    if cause == "bound":
        return msg("The linear answer fails for {names}: an estimate reaches or leaves a bound.", names=names)
    return msg(
        "The linear answer fails for {names}: the change is too large for a straight line.", names=names
    )
