"""Looks for the mistakes that real data hold. What it finds are warnings, which change no number."""

from __future__ import annotations

import numpy as np

from cbadsl.checks.data import (
    fitted_twice,
    gaps,
    information,
    landings,
    last_catch,
    plus_group,
    repeats,
    shares,
    spikes,
    totals,
    units,
    unused,
    weights,
)
from cbadsl.checks.data.acknowledged import idle_acknowledgements
from cbadsl.checks.data.subjects import subjects
from cbadsl.language.errors import Problem
from cbadsl.model.model import Model

_OF_TABLES = (totals.audit, shares.audit, repeats.audit, spikes.audit)
_OF_MODELS = (
    units.audit,
    landings.audit,
    gaps.audit,
    plus_group.audit,
    weights.audit,
    last_catch.audit,
    unused.audit,
    information.audit,
    fitted_twice.audit,
)


def audit(model: Model) -> list[Problem]:
    units.refuse_doubtful_thousands(model)
    found: list[Problem] = []
    with np.errstate(all="ignore"):
        for subject in subjects(model):
            found += subject.table.doubts
            found += (problem for rule in _OF_TABLES for problem in rule(subject))
        found += (problem for check in _OF_MODELS for problem in check(model))
    # A file that is read once for each of its columns is reported once.
    found = list({str(problem.message): problem for problem in found}.values())
    return found + idle_acknowledgements(model, found)
