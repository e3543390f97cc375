"""Tells whether two files are the same model: by their graphs, and failing that by trying cases.

`compare` shows the steps. A case is one set of values for the estimates and the other inputs of both models.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from cbadsl.equivalence.canonical import Numbering
from cbadsl.equivalence.declared import declared_differences, stock_block_differences
from cbadsl.equivalence.identity import are_identical
from cbadsl.equivalence.paired_models import PairedModels
from cbadsl.equivalence.pairing import notes_on, pair
from cbadsl.equivalence.search import Search
from cbadsl.equivalence.side import Side
from cbadsl.equivalence.verdict import Verdict
from cbadsl.model.model import Model


def compare(
    first: Model, second: Model, *, mapping: Sequence[str] = (), cases: int = 200, seed: int = 1
) -> Verdict:
    """Compares two models without fitting either.

    Each of `mapping` reads `ADDRESS = FORMULA`: an estimate of `second`, in the names of `first`.
    """
    side_a = Side(first)
    side_b = Side(second)
    differences = stock_block_differences(side_a, side_b)
    if differences:
        return Verdict("different", tuple(differences))

    numbering = Numbering([side_a, side_b])
    if not mapping and are_identical(numbering, side_a, side_b):
        return Verdict("identical")

    pairing = pair(side_a, side_b, mapping, numbering)
    differences = declared_differences(side_a, side_b, pairing)
    if differences:
        return Verdict("different", tuple(differences))

    verdict = Search(PairedModels(side_a, side_b, pairing)).verdict(cases, seed)
    notes = notes_on(pairing, models_agree=not verdict.differences)
    return replace(verdict, notes=tuple(notes))
