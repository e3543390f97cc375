"""Looks for the mistakes that real data hold. What it finds are warnings, which change no number."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from cbadsl.graph.node import postorder
from cbadsl.language.errors import InputError, Problem
from cbadsl.models.audits import information, landings, repeats, shares, spikes, totals, unused
from cbadsl.models.audits.acknowledged import idle_acknowledgements
from cbadsl.models.audits.subjects import data_entries, subjects
from cbadsl.models.model import Model

_OF_TABLES = (totals.audit, shares.audit, repeats.audit, spikes.audit)
_OF_MODELS = (landings.audit, unused.audit, information.audit)


def _refuse_doubtful_tonnes(model: Model) -> None:
    """Grams with three decimals are common, but a column of `11.609` in tonnes is as likely to be thousands."""
    tonnes = [
        node for node in postorder(data_entries(model).values()) if node.attrs.get("written_unit") == "t"
    ]
    tables = [node.attrs["table"] for node in postorder(tonnes) if "table" in node.attrs]
    doubts = [doubt for table in tables for doubt in table.doubts if doubt.code == "assumed-decimal-point"]
    if doubts:
        raise InputError(*(replace(doubt, code="ambiguous-number") for doubt in dict.fromkeys(doubts)))


def audit(model: Model) -> list[Problem]:
    _refuse_doubtful_tonnes(model)
    found: list[Problem] = []
    with np.errstate(all="ignore"):
        for subject in subjects(model):
            found += subject.table.doubts
            found += (problem for rule in _OF_TABLES for problem in rule(subject))
        found += (problem for check in _OF_MODELS for problem in check(model))
    # A file that is read once for each of its columns is reported once.
    found = list({str(problem.message): problem for problem in found}.values())
    return found + idle_acknowledgements(model, found)
