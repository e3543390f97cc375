"""What a production model adds to the results, once its catches are known to be possible."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from cbadsl.backends.numpy.runtime import Values
from cbadsl.dimensions import spell_labels
from cbadsl.estimation.fitted import Fitted
from cbadsl.estimation.settings import RunFailure
from cbadsl.families.production.equations import Production
from cbadsl.graph import shaping
from cbadsl.graph.leaves import given
from cbadsl.graph.node import Node
from cbadsl.graph.units import MASS
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.recording.catchability import describe_catchability

_CURVE_POINTS = 101
# A stock that never varies by more than this share of its size has not shown how productive it is.
_LITTLE_CONTRAST = 0.1
_NO_SURPLUS, _UNSTABLE_R = 1e-7, 2.0


def sections(fitted: Fitted, supplied: dict[str, Any]) -> Iterator[dict[str, Any]]:
    stock = fitted.model.dynamics
    assert isinstance(stock, Production)
    found = _yearly(fitted, stock, biomass="biomass", depletion="depletion", surplus="production.curve")
    estimates = _estimates(fitted, stock)
    fitted.warnings += _little_contrast(fitted, stock, found["biomass"], estimates["k"])
    yield describe_catchability(fitted)
    top = max(estimates["k"]["value"], found["biomass"].max())
    yield {
        "production": {
            "year": list(stock.years.labels),
            **found,
            "estimates": estimates,
            "curve": _curve(fitted, stock, np.linspace(0, top, _CURVE_POINTS)),
        }
    }


def check_stock(fitted: Fitted) -> None:
    """Raises at each kind of false minimum that a production model has."""
    stock = fitted.model.dynamics
    assert isinstance(stock, Production)
    found = _yearly(fitted, stock, biomass="biomass", shortfall="shortfall")
    _require_catches_taken(stock, found["shortfall"])
    _require_sound_curve(fitted, stock)
    _require_contrast(fitted, stock, found["biomass"])


def _yearly(fitted: Fitted, stock: Production, **formulas: str) -> Values:
    nodes = {key: shaping.broadcast(stock.context.get(name), [stock.years]) for key, name in formulas.items()}
    return fitted.evaluate(nodes)


def _require_catches_taken(stock: Production, shortfall: np.ndarray) -> None:
    if years := [year for year, lacking in zip(stock.years.labels, shortfall, strict=True) if lacking > 0]:
        cause = msg(
            "the stock cannot yield the catches of {years}: it collapses, with {total:,.6g} t not taken",
            years=spell_labels(years),
            total=float(shortfall.sum()),
        )
        hint = msg("check the catches and their unit, and allow a higher r, k or initial depletion")
        raise RunFailure(Problem("catch-not-taken", cause, stock.block.span_of("catch"), hint))


def _estimates(fitted: Fitted, stock: Production) -> dict[str, dict[str, float]]:
    """Those of the last year, where the curve changes with time."""
    fields = stock.context.get("production.curve").fields
    assert fields is not None
    own = {name: fields.get(name) for name in ("r", "k", "p", "msy", "b_msy", "f_msy")}
    own["depletion"] = stock.context.get("depletion")
    for name, now, best in (("b_over_b_msy", "biomass", "b_msy"), ("f_over_f_msy", "harvest_rate", "f_msy")):
        if isinstance(own[best], Node):
            own[name] = stock.context.get(now) / own[best]
    last = stock.years.labels[-1]
    nodes = {name: shaping.pick(node, "year", last) for name, node in own.items() if isinstance(node, Node)}
    values, errors = fitted.evaluate(nodes), fitted.standard_errors(nodes)
    return {
        name: {"value": float(values[name]), "se": float(errors[name]) if len(fitted.theta) else np.nan}
        for name in nodes
    }


def _require_sound_curve(fitted: Fitted, stock: Production) -> None:
    """A search with no bounds on r can end in either of these false minima."""
    fields = stock.context.get("production.curve").fields
    assert fields is not None
    own = {name: fields.get(name) for name in ("r", "k", "msy")}
    last = stock.years.labels[-1]
    values = fitted.evaluate(
        {name: shaping.pick(node, "year", last) for name, node in own.items() if isinstance(node, Node)}
    )
    span = stock.block.span_of("curve")
    hint = msg("keep r between 0.01 and 2, and p over -1, with `within`; or try other starting values")
    if "msy" in values and not _NO_SURPLUS * values["k"] < values["msy"] < np.inf:
        cause = msg("the production curve has no maximum above zero, so there is no MSY")
        raise RunFailure(Problem("no-surplus", cause, span, hint))
    if "r" in values and values["r"] > _UNSTABLE_R * (1 + 1e-9):
        cause = msg("with r over 2, the yearly step makes the biomass swing by itself, whatever the catch")
        raise RunFailure(Problem("unstable-step", cause, span, hint))


def _is_flat(biomass: np.ndarray) -> bool:
    return bool(np.ptp(biomass) < _LITTLE_CONTRAST * biomass.max())


def _require_contrast(fitted: Fitted, stock: Production, biomass: np.ndarray) -> None:
    """A stock so large that the catches hardly move it lies on a plateau of the likelihood."""
    if fitted.is_on_a_bound and _is_flat(biomass):
        cause = msg("the fit ended on a bound, with a stock so large that the catches hardly change it")
        hint = msg("check that the indices fall when catches are high, or give r and k priors")
        raise RunFailure(Problem("no-contrast", cause, stock.block.span_of("curve"), hint))


def _little_contrast(
    fitted: Fitted, stock: Production, biomass: np.ndarray, k: dict[str, float]
) -> list[Problem]:
    if fitted.fit is None or not len(fitted.theta) or not (_is_flat(biomass) or k["se"] > k["value"]):
        return []
    cause = msg("the indices say little about the size of this stock, so its biomass and MSY are doubtful")
    hint = msg("a production model needs an index that falls and rises with the catches; try a prior on r")
    return [Problem("little-contrast", cause, stock.block.span_of("curve"), hint)]


def _curve(fitted: Fitted, stock: Production, biomass: np.ndarray) -> dict[str, np.ndarray]:
    last_year = stock.conditions_of(stock.years.only(stock.years.labels[-1:]))
    surplus = stock.at_biomass(
        stock.context.get("production.curve"), given("trial grid", (), MASS), last_year
    )
    found = fitted.numpy.stage({"surplus": surplus})(fitted.history | {"trial grid": biomass})["surplus"]
    return {"biomass": biomass, "surplus": np.broadcast_to(found, biomass.shape)}
