"""Prediction skill: each recent index value, predicted by a fit that knows only the catch of its year."""

from __future__ import annotations

from typing import Any

import numpy as np

from cbadsl.analyses.catch_terms import catches_expected_by
from cbadsl.analyses.late_data import Lag
from cbadsl.analyses.measures import Measures, unit_of
from cbadsl.analyses.peels import Peel, addresses_of, carried, fitted_peels, peeled_model, restart_notes
from cbadsl.analyses.study import Outcome, Study
from cbadsl.analyses.verdicts import judged
from cbadsl.graph.node import Node
from cbadsl.graph.shaping import broadcast
from cbadsl.graph.units import display
from cbadsl.language.errors import InputError, error, suggest
from cbadsl.language.messages import Message, msg
from cbadsl.model.model import Model
from cbadsl.population.likelihood import Term
from cbadsl.spec.blocks.analyses import HindcastBlock

_FEW_YEARS = 3
_SETTLING_PASSES = 200


def _yearly(model: Model) -> dict[str, Term]:
    return {name: term for name, term in model.terms.items() if term.observed and term.observed.dim("year")}


def _predicted_terms(model: Model) -> dict[str, Term]:
    block = model.context.spec.one(HindcastBlock)
    able = {
        name: term
        for name, term in _yearly(model).items()
        if isinstance(term.fields.get("expected"), Node) and "shown" not in term.fields
    }
    for name in block.series or ():
        if name not in able:
            cause = msg("`{name}` is not a yearly series of the likelihood", name=name)
            raise error("unknown-series", cause, block.span_of("series"), suggest(name, able))
    names = block.series or [name for name, term in able.items() if not catches_expected_by(term)]
    return {name: able[name] for name in names}


def _observed(term: Term) -> tuple[tuple[int, ...], np.ndarray]:
    """The years, and a row of observations for each."""
    assert term.observed is not None
    years = term.observed.dims[0].labels
    return years, term.observed.attrs["value"].reshape(len(years), -1)


def _target_years(model: Model) -> list[int]:
    """An observation can be scored only if there is an earlier one for the naive forecast to repeat."""
    years = {year for term in _predicted_terms(model).values() for year in _observed(term)[0][1:]}
    return sorted(years)[-model.context.spec.one(HindcastBlock).peels :]


def check(model: Model) -> None:
    if not _target_years(model):
        cause = msg("`hindcast` needs an index of abundance that was observed in two years or more")
        raise error("nothing-to-predict", cause, None, msg("name the components in `hindcast.series`"))


def mase(observed: np.ndarray, predicted: np.ndarray, previous: np.ndarray) -> float:
    """The mean absolute error of the predictions, over that of repeating the previous observation."""
    with np.errstate(all="ignore"):
        return float(np.abs(observed - predicted).mean() / np.abs(observed - previous).mean())


def analyse(study: Study) -> Outcome:
    study.settings(HindcastBlock)
    model, terms = study.model, _predicted_terms(study.model)
    hidden = {*terms, *(name for name, term in _yearly(model).items() if not catches_expected_by(term))}
    lags = dict.fromkeys(hidden, Lag(years=1))
    depths = [model.context.axes.last_year - year for year in _target_years(model)]
    peels, predictions = fitted_peels(study, "hindcast", depths, lags), {}
    for depth, peel in zip(depths, peels, strict=True):
        if not peel.failure:
            try:
                predictions[peel.last_year] = _predictions(
                    peeled_model(model.context.spec, depth), peel, list(terms)
                )
            except InputError as raised:
                peel.failure = {"code": raised.problems[0].code, "text": raised.problems[0].message}
    series = {name: _scored(model, term, predictions) for name, term in terms.items()}
    series = {name: own for name, own in series.items() if own}
    failures = [{"last_year": peel.last_year, "failure": peel.failure} for peel in peels if peel.failure]
    findings, notes, warnings = _findings(series)
    verdict = judged(findings, notes + restart_notes(peels), warnings, len(failures), len(peels), tolerated=0)
    return Outcome({"series": series, "failures": failures} | verdict)


def _predictions(whole: Model, peel: Peel, names: list[str]) -> dict[str, dict[tuple[int, ...], float]]:
    """What `whole`, which ends in the peel's last year and hides nothing, expects then at the peel's estimates."""
    assert peel.model is not None and peel.theta is not None
    nodes, last_cells, start = {}, {}, 0
    for name, term in whole.terms.items():
        if term.observed is not None:
            cells = start + np.arange(term.observed.attrs["value"].size).reshape(term.observed.shape)
            start += cells.size
            if name in names and _observed(term)[0][-1] == peel.last_year:
                nodes[name], last_cells[name] = (
                    broadcast(term.fields["expected"], term.observed.dims),
                    cells[-1],
                )
    if not nodes:
        return {}
    measures, theta = Measures(whole, nodes), carried(peel.model, peel.theta, whole)
    observations = _without_influence(measures, theta, whole.observations, last_cells)
    # What rests on a parameter that the earlier years say nothing of, such as a new cohort, is no prediction.
    informed = set(addresses_of(peel.model)) - set(peel.held)
    unknown = [address not in informed for address in addresses_of(whole)]
    nudged = np.where(unknown, theta + 0.1 * np.where(theta == 0, 1, theta), theta)
    found, other = measures.at(theta, observations), measures.at(nudged, observations)
    return {
        name: {
            tuple(dim.labels[at] for dim, at in zip(nodes[name].dims[1:], cell, strict=True)): float(value)
            for cell, value in np.ndenumerate(found[name][-1])
            if np.isclose(value, other[name][-1][cell], rtol=1e-9, atol=0)
        }
        for name in nodes
    }


def _without_influence(
    measures: Measures, theta: np.ndarray, observations: np.ndarray, cells: dict[str, np.ndarray]
) -> np.ndarray:
    """Each hidden observation becomes its own expectation, so that it has no say in a closed-form q."""
    for _ in range(_SETTLING_PASSES):
        before, expected = observations.copy(), measures.at(theta, observations)
        for name, own in cells.items():
            observations[own] = np.where(
                np.isnan(before[own]), np.nan, expected[name][-1] * measures.factors[name]
            )
        if np.allclose(observations, before, rtol=1e-12, atol=0, equal_nan=True):
            break
    return observations


def _scored(model: Model, term: Term, predictions: dict[int, Any]) -> dict[str, Any]:
    node = term.observed
    assert node is not None
    (years, table), points, unscored = _observed(term), [], 0
    table = table / display(node.unit, model.context.axes.numbers)[0]
    for row, year in enumerate(years):
        for column, cell in enumerate(np.ndindex(node.shape[1:]) if year in predictions else ()):
            labels = tuple(dim.labels[at] for dim, at in zip(node.dims[1:], cell, strict=True))
            earlier = table[:row, column][~np.isnan(table[:row, column])]
            predicted = predictions[year].get(term.name, {}).get(labels)
            if not np.isnan(table[row, column]) and earlier.size:
                unscored += predicted is None
                points += (
                    [] if predicted is None else [(year, labels, table[row, column], predicted, earlier[-1])]
                )
    if not points:
        return {"mase": None, "unscored": unscored} if unscored else {}
    columns = dict(
        zip(("year", "cell", "observed", "predicted", "previous"), zip(*points, strict=True), strict=True)
    )
    values = np.array([columns[key] for key in ("observed", "predicted", "previous")])
    in_logarithms = bool((values > 0).all())
    return {
        "mase": mase(*(np.log(values) if in_logarithms else values)),
        "scale": "log" if in_logarithms else "linear",
        "unit": unit_of(model, node),
        "unscored": unscored,
        **columns,
    }


def _findings(series: dict[str, Any]) -> tuple[list[Message], list[Message], list[Message]]:
    known = {
        name: own["mase"] for name, own in series.items() if own["mase"] is not None and own["mase"] >= 0
    }
    scores = {name: msg("`{name}` (MASE {mase:.2f})", name=name, mase=score) for name, score in known.items()}
    findings, notes, warnings = [], [], []
    if better := [scores[name] for name in known if known[name] < 1]:
        findings.append(msg("Predicted better than by the previous observation: {scores}.", scores=better))
    if worse := [scores[name] for name in known if known[name] >= 1]:
        warnings.append(msg("Predicted no better than by the previous observation: {scores}.", scores=worse))
    if unknown := [name for name in series if name not in known]:
        warnings.append(msg("The earlier years give no prediction of {names}.", names=unknown))
    if few := [name for name in known if len(set(series[name]["year"])) < _FEW_YEARS]:
        notes.append(msg("Fewer than three years were predicted for {names}, which says little.", names=few))
    return findings, notes, warnings if series else [msg("No observation could be predicted.")]
