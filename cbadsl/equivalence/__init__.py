"""Whether two files are the same model: by their graphs, and failing that by trying cases."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from cbadsl.equivalence.canonical import Numbering, are_identical
from cbadsl.equivalence.declared import declared_differences, in_stock_blocks, notes_on
from cbadsl.equivalence.pairing import pair
from cbadsl.equivalence.search import Search
from cbadsl.equivalence.side import Side
from cbadsl.equivalence.trial import Trial
from cbadsl.equivalence.verdict import Verdict
from cbadsl.model.model import Model


def compare(
    first: Model, second: Model, *, mapping: Sequence[str] = (), cases: int = 200, seed: int = 1
) -> Verdict:
    """Each of `mapping` reads `ADDRESS = FORMULA`: an estimate of `second`, in the names of `first`."""
    sides = Side(first), Side(second)
    if differences := in_stock_blocks(*sides):
        return Verdict("different", tuple(differences))
    numbering = Numbering(sides)
    if not mapping and are_identical(numbering, *sides):
        return Verdict("identical")
    pairing = pair(*sides, mapping, numbering)
    if differences := declared_differences(*sides, pairing):
        return Verdict("different", tuple(differences))
    verdict = Search(Trial(*sides, pairing)).verdict(cases, seed)
    return replace(verdict, notes=tuple(notes_on(pairing, found_none=not verdict.differences)))
