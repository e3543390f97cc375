"""Finds a control rule that jumps without waiting for the fit."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from cbadsl.backends.numpy.model import NumpyModel
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg


def rule_warnings(numpy: NumpyModel) -> list[Problem]:
    """At the starting values, where the rule has the shape that it will have but other reference points."""
    model = numpy.model
    if not model.rules:
        return []
    from cbadsl.advice.rules.rule_steps import describe_rule
    from cbadsl.estimation.fitted import Fitted
    from cbadsl.estimation.settings import RunFailure, Settings

    start = Fitted(model, Settings(), numpy, None, None, model.start)
    for rule in model.rules:
        with suppress(RunFailure), np.errstate(all="ignore"):
            describe_rule(start, rule)
    if not len(model.start):
        return start.warnings
    return [
        replace(found, message=msg("at the starting values, {warning}", warning=found.message))
        for found in start.warnings
    ]
