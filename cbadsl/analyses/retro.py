"""The retrospective analysis: how each last year's estimate was revised as later years came in."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

import numpy as np

from cbadsl.analyses.late_data import filled_in_last_year, late_components
from cbadsl.analyses.measures import Measures, estimated_series
from cbadsl.analyses.peels import Peel, addresses_of, fitted_peels, restart_notes
from cbadsl.analyses.study import Outcome, Study
from cbadsl.analyses.verdicts import judged
from cbadsl.graph.shaping import broadcast
from cbadsl.language.errors import error
from cbadsl.language.messages import Message, msg
from cbadsl.model.model import Model
from cbadsl.model.quantities import stock_size_name
from cbadsl.spec.blocks.analyses import RetroBlock

# The rule of thumb of Hurtado-Ferro et al. (2015), by whether the species is short-lived.
LIMITS = {False: (-0.15, 0.20), True: (-0.22, 0.30)}
_FEWEST_YEARS = 3
_FEWEST_TO_COMPARE = 3


def check(model: Model) -> None:
    block, years = model.context.spec.one(RetroBlock), len(model.context.axes.year)
    if years - block.peels < _FEWEST_YEARS:
        cause = msg(
            "{peels} peels leave too few of the model's {years} years", peels=block.peels, years=years
        )
        span = None if "peels" in block.origin.defaulted else block.span_of("peels")
        raise error("too-many-peels", cause, span, msg("lower `retro.peels`"))


def revision(peeled: Any, full: Any) -> float:
    """A peel's last value, relative to the full fit's for that year. The mean over the peels is Mohn's rho."""
    with np.errstate(all="ignore"):
        return float(np.divide(peeled[-1], full[len(peeled) - 1]) - 1)


def analyse(study: Study) -> Outcome:
    """A model with no yearly estimates, such as a stock-recruit curve, is judged by its parameters."""
    settings, model, theta = study.settings(RetroBlock), study.model, study.fit.theta
    series = Measures(model, estimated_series(model)).at(theta)
    parameters = {} if series else dict(zip(addresses_of(model), theta, strict=True))
    lags = late_components(study.fitted)
    fits = fitted_peels(study, "retro", range(1, settings.peels + 1), lags)
    peels = [_described(model, peel) for peel in fits]
    good = [peel for peel in peels if "failure" not in peel]
    for peel in good:
        peel["revision"] = {name: revision(peel["series"][name], full) for name, full in series.items()} | {
            name: revision([own], [parameters[name]])
            for name, own in peel["parameters"].items()
            if name in parameters
        }
    changes = {
        name: [p["revision"][name] for p in good if name in p["revision"]] for name in series | parameters
    }
    rho = {name: float(np.mean(own)) for name, own in changes.items() if own}
    limits, name = LIMITS[settings.short_lived], stock_size_name(model) or ""
    name = name if name in rho else max(rho, key=lambda own: abs(rho[own]), default="")
    findings, warnings = _findings(name, rho.get(name, np.nan), len(changes.get(name, ())), limits)
    notes = _one_peel_decides(
        {p["last_year"]: p["revision"][name] for p in good if name in p["revision"]}, limits
    )
    notes += restart_notes(fits)
    if lags:
        findings.append(
            msg(
                "The data of {names} end before the model does, and as much earlier in each peel.",
                names=list(lags),
            )
        )
    if filled := filled_in_last_year(model):
        notes.append(
            msg(
                "The last year of {names} is filled in, while each peel knows the real values of its last year. "
                "Revisions may be larger than rho says.",
                names=filled,
            )
        )
    if good and good[-1]["observations"] == _observation_count(model):
        notes.append(msg("The years taken off hold no observation, so the peels test little."))
    if held := list(dict.fromkeys(address for peel in good for address in peel["held"])):
        names = held[:5] + ["…"] * (len(held) > 5)
        notes.append(
            msg("In some peels no data bear on {names}, which keep their starting values.", names=names)
        )
    verdict = judged(findings, notes, warnings, len(peels) - len(good), len(peels), tolerated=0)
    results = {
        "of": "series" if series else "parameters",
        "rho": rho,
        "limits": limits,
        "peels": peels,
        "late": {name: asdict(lag) for name, lag in lags.items()},
    }
    return Outcome(results | verdict)


def _observation_count(model: Model) -> int:
    return int((~np.isnan(model.observations)).sum())


def _described(full: Model, peel: Peel) -> dict[str, Any]:
    if peel.model is None or peel.theta is None:
        return {"last_year": peel.last_year, "failure": peel.failure}
    model, axes = peel.model, peel.model.context.axes
    nodes = {name: broadcast(model.population.series[name], [axes.year]) for name in estimated_series(full)}
    series = Measures(model, nodes).at(peel.theta)
    estimates = zip(addresses_of(model), peel.theta, strict=True)
    return {
        "last_year": peel.last_year,
        "objective": peel.objective,
        "observations": _observation_count(model),
        "series": {"year": list(axes.year.labels), **series},
        "parameters": {address: value for address, value in estimates if address not in peel.held},
        "moved": [{"written": moved[:2], "used": moved[2:]} for moved in sorted(axes.moved)],
        "emptied": [name for name, term in full.terms.items() if term.observed and name not in model.terms],
        "held": peel.held,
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
        return [measured], [msg("There is a retrospective pattern: later data tend to lower the estimates.")]
    if rho < limits[0]:
        return [measured], [msg("There is a retrospective pattern: later data tend to raise the estimates.")]
    return [msg("There is no strong retrospective pattern."), measured], []


def _one_peel_decides(changes: dict[int, float], limits: tuple[float, float]) -> list[Message]:
    """A mean can be beyond the limits for one year's sake, or within them because large revisions cancel."""
    if len(changes) < _FEWEST_TO_COMPARE:
        return []
    year = max(changes, key=lambda own: abs(changes[own]))
    rho, rest = np.mean(list(changes.values())), np.mean([changes[own] for own in changes if own != year])
    if (limits[0] <= rho <= limits[1]) == (limits[0] <= rest <= limits[1]):
        return []
    values = {"year": year, "change": changes[year], "rest": rest}
    return [
        msg(
            "This rests on the fit to {year}, which differs by {change:+.0%}; without it, rho is {rest:+.2f}.",
            **values,
        )
    ]
