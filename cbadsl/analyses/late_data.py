"""Data that reach an assessment late. Each peel must lack them, as the assessment of its year did."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cbadsl.analyses.catch_terms import catches_expected_by
from cbadsl.dimensions import Role
from cbadsl.estimation.fitted import Fitted
from cbadsl.graph.node import Constant, Named, Node, postorder, through_forwards, unwrapped
from cbadsl.graph.operators import Operator
from cbadsl.graph.shaping import pick
from cbadsl.graph.values import start_value
from cbadsl.model.model import Model
from cbadsl.population.term import Term

# A series that stops earlier than this has ended; it is not late. Ages of the catch can take two years to read.
_LONGEST_LAG_OF_A_SURVEY = 1
_LONGEST_LAG_OF_A_CATCH = 2


@dataclass(frozen=True)
class Lag:
    """A series ends `years` before the model does; after `season`, if it lacks the rest of that year."""

    years: int
    season: int | None = None


def late_components(fitted: Fitted) -> dict[str, Lag]:
    """The lag of each likelihood component whose latest data are still to come."""
    lags = {}
    for name, term in fitted.model.terms.items():
        lag = _lag(fitted, term)
        if lag is not None:
            lags[name] = lag
    return lags


def _lag(fitted: Fitted, term: Term) -> Lag | None:
    years = term.observed.dim(Role.YEAR) if term.observed else None
    if years is None:
        return None
    if years.last - 1 not in years.labels:
        # A survey that is not made every year is not late in its year off.
        return None

    terminal_year = fitted.model.axes.last_year
    lag = Lag(terminal_year - years.last, _last_season_so_far(term))
    if lag.years == 0 and lag.season is None:
        return None
    catches = catches_expected_by(term)
    longest = _LONGEST_LAG_OF_A_CATCH if catches else _LONGEST_LAG_OF_A_SURVEY
    if lag.years > longest:
        return None
    if catches and not _any_caught_in(terminal_year, fitted, catches):
        # The fishery is closed, so no more data will come.
        return None
    return lag


def _any_caught_in(year: int, fitted: Fitted, catches: list[Node]) -> bool:
    return any(fitted.value(pick(catch, Role.YEAR, year)).any() for catch in catches)


def _last_season_so_far(term: Term) -> int | None:
    """The last season of the latest year, if the year before it has later ones."""
    seasons = term.observed.dim(Role.SEASON) if term.observed else None
    if seasons is None:
        return None
    # Years and seasons are the first two dimensions of every array that has them.
    last_two_years = term.values[-2:].reshape(2, len(seasons), -1)
    before, latest = (~np.isnan(last_two_years)).any(axis=2)
    last_season_before = np.flatnonzero(before)[-1]
    last_season = np.flatnonzero(latest)[-1]
    if last_season < last_season_before:
        return seasons.whole_numbers[int(last_season)]
    return None


def filled_in_last_year(model: Model) -> list[str]:
    """The inputs of the stock that `fill` supplies in the terminal year alone. A peel has their real values."""
    names = []
    for node in postorder(model.series.values(), through_forwards):
        if node.operator is not Operator.WHERE:
            continue
        condition, data, _ = node.args
        name = _name_of_data(data) if _lacks_only_last_year(model, unwrapped(condition)) else None
        if name and name not in names:
            names.append(name)
    return names


def _lacks_only_last_year(model: Model, condition: Node) -> bool:
    """Whether a condition marks the presence of data that end one year before the model does."""
    marks_presence = isinstance(condition.operation, Constant) and condition.operation.marks_presence
    if not marks_presence or condition.dim(Role.YEAR) != model.axes.year:
        return False
    before, last = start_value(condition)[-2:]
    return bool(before.any() and not last.any())


def _name_of_data(node: Node) -> str | None:
    """The name of the nearest entry of the `data` block, or of the nearest table, beneath a node."""
    for part in reversed(postorder([node])):
        if isinstance(part.operation, Named) and part.operation.is_data:
            return part.operation.name
        if part.table is not None:
            return part.table.name
    return None
