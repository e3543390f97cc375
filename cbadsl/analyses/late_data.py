"""Data that reach an assessment late. Each peel must lack them, as the assessment of its year did."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cbadsl.analyses.catch_terms import catches_expected_by
from cbadsl.estimation.fitted import Fitted
from cbadsl.graph.node import Node, postorder, through_forwards, unwrapped
from cbadsl.graph.shaping import pick
from cbadsl.graph.values import start_value
from cbadsl.model.model import Model
from cbadsl.population.likelihood import Term

# A series that stops earlier than this has ended; it is not late. Ages of the catch can take two years to read.
_LONGEST_LAG_OF_A_SURVEY = 1
_LONGEST_LAG_OF_A_CATCH = 2


@dataclass(frozen=True)
class Lag:
    """A series ends `years` before the model does; after `season`, if it lacks the rest of that year."""

    years: int
    season: int | None = None


def late_components(fitted: Fitted) -> dict[str, Lag]:
    lags = {name: _lag(fitted, term) for name, term in fitted.model.terms.items()}
    return {name: lag for name, lag in lags.items() if lag}


def _lag(fitted: Fitted, term: Term) -> Lag | None:
    if term.observed is None or (years := term.observed.dim("year")) is None:
        return None
    latest = years.labels[-1]
    if latest - 1 not in years.labels:
        # A survey that is not made every year is not late in its year off.
        return None
    last_year = fitted.model.context.axes.last_year
    lag = Lag(last_year - latest, _last_season_so_far(term.observed))
    catches = catches_expected_by(term)
    longest = _LONGEST_LAG_OF_A_CATCH if catches else _LONGEST_LAG_OF_A_SURVEY
    if lag == Lag(0) or lag.years > longest:
        return None
    last_catches = [pick(catch, "year", last_year) for catch in catches]
    is_closed = bool(catches) and not any(fitted.value(catch).any() for catch in last_catches)
    return None if is_closed else lag


def _last_season_so_far(observed: Node) -> int | None:
    """The last season of the latest year, if the year before it has later ones."""
    seasons = observed.dim("season")
    if seasons is None:
        return None
    present = ~np.isnan(observed.attrs["value"][-2:])
    before, latest = (np.flatnonzero(year.reshape(len(seasons), -1).any(axis=1))[-1] for year in present)
    return seasons.labels[latest] if latest < before else None


def filled_in_last_year(model: Model) -> list[str]:
    """The inputs of the stock that `fill` supplies in the last year alone. A peel has their real values."""
    names = []
    for node in postorder(model.population.series.values(), through_forwards):
        if node.op == "where" and _lacks_only_last_year(model, unwrapped(node.args[0])):
            names.append(_name_of_data(node.args[1]))
    return list(dict.fromkeys(filter(None, names)))


def _lacks_only_last_year(model: Model, condition: Node) -> bool:
    if condition.attrs.get("hint") != "present" or condition.dim("year") != model.context.axes.year:
        return False
    before, last = start_value(condition)[-2:]
    return bool(before.any() and not last.any())


def _name_of_data(node: Node) -> str | None:
    for part in reversed(postorder([node])):
        if part.attrs.get("data"):
            return str(part.attrs["name"])
        if "table" in part.attrs:
            return str(part.attrs["table"].name)
    return None
