"""Finds a control rule that jumps without waiting for the fit."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from cbadsl.backends.numpy.model import NumpyModel
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg


def rule_warnings(numpy: NumpyModel) -> list[Problem]:
    """The jumps at the starting values, where a rule has the shape that it will have but other reference points."""
    model = numpy.model
    if not model.rules:
        return []
    # A file with no rule is checked without loading these.
    from cbadsl.advice.rules.rule_shape import trace_rule
    from cbadsl.estimation.fitted import Fitted
    from cbadsl.estimation.settings import RunFailure, Settings

    at_start = Fitted(model, Settings(), numpy, None, None, model.start)
    warnings = []
    for rule in model.rules:
        with suppress(RunFailure), np.errstate(all="ignore"):
            traced = trace_rule(at_start, rule)
            if traced is not None:
                warnings += traced.warnings
    if not len(model.start):
        return warnings
    return [_at_starting_values(warning) for warning in warnings]


def _at_starting_values(warning: Problem) -> Problem:
    return replace(warning, message=msg("at the starting values, {warning}", warning=warning.message))
