"""The sections of the results that describe the fit and the fitted stock."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from cbadsl.estimation.fitted import Fitted
from cbadsl.graph.arithmetic import where
from cbadsl.graph.leaves import constant, in_unit
from cbadsl.graph.node import Node, postorder
from cbadsl.graph.shaping import broadcast
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.language.spelling import spell
from cbadsl.population.likelihood import Term
from cbadsl.recording.encoding import evaluated, problem_entry, shown
from cbadsl.recording.provenance import language_of

if TYPE_CHECKING:
    from cbadsl.estimation.fit import Attempt

LEVEL = 0.95
_WEAK_CV = 0.5
_NORMAL_QUANTILE = 1.959963984540054


def describe_fit(fitted: Fitted) -> dict[str, Any]:
    model, fit = fitted.model, fitted.fit
    if fit is None:
        return {}
    parameters, position = {}, 0
    for parameter in model.parameters:
        prior = model.terms.get(f"{parameter.address}.prior")
        for index, address in enumerate(parameter.element_addresses):
            parameters[address] = {
                "value": fit.theta[position],
                "se": fit.se[position],
                "unit": parameter.display_unit,
                **{name: getattr(parameter, name).ravel()[index] for name in ("start", "lower", "upper")},
                "phase": parameter.phase,
                "scale": "log" if parameter.logarithmic else "linear",
                "prior": spell(prior.written) if prior else None,
                "at_bound": fit.at_bound[position],
            }
            position += 1
    return {
        "fit": {
            "converged": fit.converged,
            "objective": fit.objective,
            "max_gradient": fit.max_gradient,
            "iterations": fit.iterations,
            "components": dict(zip(model.terms, fit.components, strict=True)),
            "priors": [name for name, term in model.terms.items() if term.observed is None],
            "parameters": parameters,
            "verdict": [problem_entry(problem, language_of(fitted)) for problem in fit.verdict],
            "searches": [_search_entry(attempt) for attempt in fit.attempts],
        }
    }


def _search_entry(attempt: Attempt) -> dict[str, Any]:
    failure = attempt.failure
    return {
        "start": attempt.start,
        "objective": attempt.objective,
        "failure": {"code": failure.code, "text": failure.message} if failure else None,
        "used": attempt.used,
    }


def interval(value: np.ndarray, error: np.ndarray) -> dict[str, np.ndarray]:
    """Normal in the logarithm, since none of these series can be negative."""
    with np.errstate(all="ignore"):
        factor = np.exp(_NORMAL_QUANTILE * np.where(error == 0, 0, error / value))
        return {"lower": value / factor, "upper": value * factor}


def describe_series(fitted: Fitted) -> dict[str, Any]:
    years = fitted.model.context.axes.year
    nodes = {name: broadcast(node, [years]) for name, node in fitted.model.population.series.items()}
    if not nodes:
        return {}
    values = {name: shown(fitted, nodes[name], value) for name, value in fitted.evaluate(nodes).items()}
    sections: dict[str, Any] = {"series": {"year": list(years.labels), **values}}
    if fitted.fit is not None and fitted.fit.covariance is not None and len(fitted.theta):
        errors = {
            name: shown(fitted, nodes[name], error) for name, error in fitted.standard_errors(nodes).items()
        }
        sections["series_se"] = errors
        sections["intervals"] = {
            "level": LEVEL,
            "method": msg("delta method, normal in the logarithm"),
            **{name: interval(values[name], errors[name]) for name in nodes},
        }
    return sections


def describe_observations(fitted: Fitted) -> dict[str, Any]:
    found = {
        name: _observation(term) for name, term in fitted.model.terms.items() if term.observed is not None
    }
    found = {name: entry for name, entry in found.items() if entry}
    return {"observations": evaluated(fitted, found)} if found else {}


def _observation(term: Term) -> dict[str, Any]:
    observed, fields = term.observed, term.fields
    assert observed is not None
    if "expected" not in fields or not observed.dims:
        return {}
    present = constant(~np.isnan(observed.attrs["value"]), observed.dims)
    entry: dict[str, Any] = {
        "kind": "composition" if "shown" in fields else "at_age" if observed.dim("age") else "series",
        "distribution": spell(term.written),
        "observed": fields.get("shown") or observed,
    }
    wanted = {"expected": fields.get("fitted") or fields["expected"], "residual": fields.get("residual")}
    for name, node in wanted.items():
        if isinstance(node, Node) and all(observed.dim(dim.name) for dim in node.dims):
            entry[name] = broadcast(node, observed.dims)
    if "residual" in entry:
        entry["residual"] = where(present, in_unit(entry["residual"], present.unit), np.nan)
    return entry if "expected" in entry else {}


def weak_recruitment(fitted: Fitted) -> list[Problem]:
    """Says so when free deviations leave the latest recruitments poorly known."""
    model = fitted.model
    deviations = model.context.model.get("recruitment")
    deviations = deviations and deviations.get("deviations")
    if deviations is None or "parameter" not in deviations.varies_with:
        return []
    estimates = {node for node in postorder([deviations]) if node.op == "parameter"}
    penalties = [term.value for term in model.terms.values() if term.observed is None]
    if estimates & set(postorder(penalties)):
        return []
    recruits = {"recruits": model.population.series["recruits"]}
    spread = fitted.standard_errors(recruits)["recruits"] / fitted.evaluate(recruits)["recruits"]
    if not np.max(spread) > _WEAK_CV:
        return []
    cause = msg(
        "the recruitment deviations carry no penalty, and recruitment is weakly determined: "
        "its CV is {median:.0%} in a typical year and reaches {worst:.0%}",
        median=float(np.median(spread)),
        worst=float(np.max(spread)),
    )
    hint = msg(
        "see how much the advice changes with `prior = normal(0, sd = recruitment.sigma)` on the deviations"
    )
    return [Problem("weak-recruitment", cause, deviations.attrs.get("span"), hint)]
