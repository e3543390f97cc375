"""The retrospective analysis: how each last year's estimate was revised as later years came in."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from cbadsl.analyses.measures import Measures, estimated_series
from cbadsl.analyses.peels import Peel, addresses_of, fitted_peels, uninformed
from cbadsl.analyses.study import Outcome, Study
from cbadsl.analyses.verdicts import judged
from cbadsl.language.errors import error
from cbadsl.language.messages import Message, msg
from cbadsl.models.model import Model
from cbadsl.models.quantities import stock_size_name
from cbadsl.spec.blocks.analyses import RetroBlock

# The rule of thumb of Hurtado-Ferro et al. (2015), by whether the species is short-lived.
LIMITS = {False: (-0.15, 0.20), True: (-0.22, 0.30)}
_FEWEST_YEARS = 3


def check(model: Model) -> None:
    if not estimated_series(model):
        raise error("no-series", msg("`retro` needs yearly estimates, and this model gives none"))
    block, years = model.context.spec.one(RetroBlock), len(model.context.axes.year)
    if years - block.peels < _FEWEST_YEARS:
        cause = msg(
            "{peels} peels leave too few of the model's {years} years", peels=block.peels, years=years
        )
        span = None if "peels" in block.origin.defaulted else block.span_of("peels")
        raise error("too-many-peels", cause, span, msg("lower `retro.peels`"))


def revisions(full: np.ndarray, peels: Sequence[np.ndarray]) -> np.ndarray:
    """Each peel's last value, relative to the full fit's for that year. Their mean is Mohn's rho."""
    with np.errstate(all="ignore"):
        return np.array([peel[-1] / full[len(peel) - 1] - 1 for peel in peels])


def analyse(study: Study) -> Outcome:
    settings = study.settings(RetroBlock)
    full = Measures(study.model, estimated_series(study.model)).at(study.fit.theta)
    peels = [
        _described(study.model, peel) for peel in fitted_peels(study, "retro", range(1, settings.peels + 1))
    ]
    good, rho = [peel for peel in peels if "failure" not in peel], {}
    for name, values in full.items() if good else ():
        changes = revisions(values, [peel["series"][name] for peel in good])
        rho[name] = float(changes.mean())
        for peel, change in zip(good, changes, strict=True):
            peel.setdefault("revision", {})[name] = change
    limits, judged_series = LIMITS[settings.short_lived], stock_size_name(study.model)
    judged_series = judged_series if judged_series in full else next(iter(full))
    findings, warnings = _findings(judged_series, rho.get(judged_series, np.nan), len(good), limits)
    notes = []
    if held := list(dict.fromkeys(address for peel in good for address in peel["held"])):
        notes.append(
            msg("In some peels no data bear on {names}, which keep their starting values.", names=held[:5])
        )
    verdict = judged(findings, notes, warnings, len(peels) - len(good), len(peels), tolerated=0)
    return Outcome({"rho": rho, "limits": limits, "peels": peels} | verdict)


def _described(full: Model, peel: Peel) -> dict[str, Any]:
    if peel.model is None or peel.theta is None:
        return {"last_year": peel.last_year, "failure": peel.failure}
    model, axes = peel.model, peel.model.context.axes
    series = Measures(model, {name: model.population.series[name] for name in estimated_series(full)}).at(
        peel.theta
    )
    series = {name: np.broadcast_to(values, len(axes.year)) for name, values in series.items()}
    if not all((np.isfinite(values) & (values >= 0)).all() for values in series.values()):
        text = msg("the fitted stock is negative or not finite in some year")
        return {"last_year": peel.last_year, "failure": {"code": "impossible-stock", "text": text}}
    return {
        "last_year": peel.last_year,
        "objective": peel.objective,
        "series": {"year": list(axes.year.labels), **series},
        "moved": [{"written": moved[:2], "used": moved[2:]} for moved in sorted(axes.moved)],
        "emptied": [name for name, term in full.terms.items() if term.observed and name not in model.terms],
        "held": np.array(addresses_of(model))[uninformed(model)].tolist(),
    }


def _findings(
    name: str, rho: float, peels: int, limits: tuple[float, float]
) -> tuple[list[Message], list[Message]]:
    if not np.isfinite(rho):
        return [], [msg("Mohn's rho could not be computed.")]
    values = {"name": name, "rho": rho, "peels": peels, "lower": limits[0], "upper": limits[1]}
    measured = msg(
        "Mohn's rho of `{name}` is {rho:+.2f} (peels: {peels}; usual limits: {lower:+.2f} to {upper:+.2f}).",
        **values,
    )
    if rho > limits[1]:
        return [measured], [msg("There is a retrospective pattern: the last year tends to be overestimated.")]
    if rho < limits[0]:
        return [measured], [
            msg("There is a retrospective pattern: the last year tends to be underestimated.")
        ]
    return [msg("There is no strong retrospective pattern."), measured], []
