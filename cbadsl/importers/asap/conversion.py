"""What the parts of the ASAP importer share."""

from __future__ import annotations

from cbadsl.importers.asap.dat import Dat
from cbadsl.importers.asap.objective import Objective
from cbadsl.importers.builder import Symbol
from cbadsl.importers.draft import Draft
from cbadsl.importers.fields import Flags


class Conversion:
    """An input file, and the new file and objective that are being built from it."""

    def __init__(self, dat: Dat, draft: Draft) -> None:
        self.dat = dat
        self.draft = draft
        self.objective = Objective(draft, dat.fishery.has_likelihood_constants)
        flags = dat.projection.fleet_is_directed
        # With no directed fleet ASAP has no reference points, so the flags say nothing.
        self.is_directed: Flags = flags if flags.any() else ~flags
        self._matrices: dict[int, Symbol] = {}

    def weight_matrix(self, pointer: int) -> Symbol:
        """A matrix of weights at age, which is added to the data the first time that it is needed."""
        if pointer not in self._matrices:
            values = self.dat.biology.weight_matrices[pointer - 1].within(0).values
            self._matrices[pointer] = self.draft.data.list_or_table(f"weight_{pointer}", values, "kg")
        return self._matrices[pointer]

    @property
    def unused_weight_matrices(self) -> list[int]:
        pointers = range(1, len(self.dat.biology.weight_matrices) + 1)
        return [pointer for pointer in pointers if pointer not in self._matrices]
