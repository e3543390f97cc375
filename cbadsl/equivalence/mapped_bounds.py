"""Looks for a case that the first file allows, and that `--map` takes outside the second file's bounds."""

from __future__ import annotations

from functools import partial

import numpy as np

from cbadsl.equivalence.cases import shrunk
from cbadsl.equivalence.estimates import ScaledEstimate
from cbadsl.equivalence.paired_models import PairedModels
from cbadsl.equivalence.quantities import in_any_cell
from cbadsl.equivalence.statements import amount
from cbadsl.equivalence.tolerances import EXACT
from cbadsl.equivalence.verdict import Difference
from cbadsl.language.messages import msg


def mapping_out_of_bounds(models: PairedModels, cases: np.ndarray) -> Difference | None:
    """The difference for the first mapped estimate that leaves its bounds, or misses its sum, in some case."""
    for estimate in models.pairing.mapped:
        fails = partial(_fails, models, estimate)
        failing = fails(cases)
        if failing.any():
            return _difference(models, estimate, shrunk(cases[:, failing.argmax()], fails))
    return None


def _fails(models: PairedModels, estimate: ScaledEstimate, cases: np.ndarray) -> np.ndarray:
    return in_any_cell(_not_allowed(estimate, _mapped_values(models, estimate, cases)))


def _mapped_values(models: PairedModels, estimate: ScaledEstimate, cases: np.ndarray) -> np.ndarray:
    """The values that the mapping gives to an estimate, in base units, by element and case."""
    _, inputs = models.input_values(cases)
    elements = estimate.start.size
    values = inputs[estimate.address].reshape(elements, -1) * estimate.factor
    return np.broadcast_to(values, (elements, cases.shape[1]))


def _not_allowed(estimate: ScaledEstimate, values: np.ndarray) -> np.ndarray:
    """By element and case, whether the values break the estimate's bounds or its sum."""
    slack = EXACT * np.abs(values)
    too_low = values + slack < estimate.lower[:, None]
    too_high = values - slack > estimate.upper[:, None]
    broken: np.ndarray = too_low | too_high
    if estimate.has_total:
        broken |= np.abs(values.sum(axis=0) - estimate.total) > slack.sum(axis=0)
    return broken


def _difference(models: PairedModels, estimate: ScaledEstimate, case: np.ndarray) -> Difference:
    values = _mapped_values(models, estimate, case[:, None])
    element = int(_not_allowed(estimate, values).argmax())
    parameter = estimate.parameter
    cause = msg(
        "The mapping makes `{name}` {value}, which the second file's bounds or sum do not allow.",
        name=parameter.element_addresses[element],
        value=amount(values[element, 0] / estimate.factor, parameter.display_unit),
    )
    return Difference((cause,), (None, parameter.span), models.inputs.described(case))
