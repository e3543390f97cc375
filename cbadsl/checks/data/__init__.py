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
from cbadsl.checks.data.audited_table import audited_tables
from cbadsl.language.errors import Problem
from cbadsl.model.model import Model

# The warnings are given in this order.
_AUDITS_OF_A_TABLE = (totals.audit, shares.audit, repeats.audit, spikes.audit)
_AUDITS_OF_THE_MODEL = (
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


def data_warnings(model: Model) -> list[Problem]:
    """The warnings of every audit. Figures that may be a thousand times too small raise an error."""
    units.refuse_doubtful_thousands(model)
    found: list[Problem] = []
    with np.errstate(all="ignore"):
        for audited in audited_tables(model):
            found += audited.table.doubts
            for audit_of_table in _AUDITS_OF_A_TABLE:
                found += audit_of_table(audited)
        for audit_of_model in _AUDITS_OF_THE_MODEL:
            found += audit_of_model(model)
    # A file that is read once for each of its columns is reported once.
    by_message = {str(warning.message): warning for warning in found}
    warnings = list(by_message.values())
    return warnings + idle_acknowledgements(model, warnings)
