"""Looks for the mistakes that real data hold. What it finds are warnings, which change no number."""

from __future__ import annotations

import numpy as np

from cbadsl._recent import Recent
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
    summed_means,
    totals,
    units,
    unused,
    weights,
)
from cbadsl.checks.data.acknowledged import idle_acknowledgements
from cbadsl.checks.data.audited_table import AuditedTable, audited_tables
from cbadsl.language.errors import Problem
from cbadsl.model.model import Model

# The warnings are given in this order.
_AUDITS_OF_A_TABLE = (totals.audit, shares.audit, repeats.audit, spikes.audit)
_AUDITS_OF_THE_MODEL = (
    units.audit,
    summed_means.audit,
    landings.audit,
    gaps.audit,
    plus_group.audit,
    weights.audit,
    last_catch.audit,
    unused.audit,
    information.audit,
    fitted_twice.audit,
)

# Each table that was audited lately, with its warnings. The room is in cells.
RECENT_AUDITS: Recent[tuple[AuditedTable, list[Problem]]] = Recent(room=100_000)


def data_warnings(model: Model) -> list[Problem]:
    """The warnings of every audit. Figures that may be a thousand times too small raise an error."""
    units.refuse_doubtful_thousands(model)
    found: list[Problem] = []
    with np.errstate(all="ignore"):
        for audited in audited_tables(model):
            found += audited.table.doubts
            found += _warnings_of(audited)
        for audit_of_model in _AUDITS_OF_THE_MODEL:
            found += audit_of_model(model)
    # A file that is read once for each of its columns is reported once.
    by_message = {str(warning.message): warning for warning in found}
    warnings = list(by_message.values())
    return warnings + idle_acknowledgements(model, warnings)


def _warnings_of(audited: AuditedTable) -> list[Problem]:
    """The warnings about one table alone. They are not sought again in a table that was read before."""
    table = audited.table
    whole = table.surroundings
    # No other table can have this id while its entry keeps this one alive.
    key = (id(whole), audited.name, audited.model_years, audited.counts_fish, tuple(table.gaps.items()))
    earlier = RECENT_AUDITS.get(key)
    if earlier is not None:
        return earlier[1]
    found: list[Problem] = []
    for audit in _AUDITS_OF_A_TABLE:
        found += audit(audited)
    RECENT_AUDITS.keep(key, (audited, found), size=len(whole.rows) * len(whole.header) + 1)
    return found
