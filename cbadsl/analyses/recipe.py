"""What it takes to build a model again, in a form that can be sent to a worker."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from cbadsl.elaboration.context import Variant
from cbadsl.language.encoding import reading_once
from cbadsl.model.model import Builder, Model
from cbadsl.spec.spec import Spec


@dataclass(frozen=True)
class Recipe:
    """A model's spec, with its tables as they were read. A later edit of a table cannot reach what is built of it."""

    spec: Spec
    builder: Builder
    files: Mapping[Path, bytes]

    @staticmethod
    def of(model: Model) -> Recipe:
        return Recipe(model.spec, model.builder, model.files)

    def rebuilt(self, spec: Spec, *, peel: int | None = None) -> Model:
        """The model of a changed spec, as `Model.rebuilt` gives it, but with no new audit of the data."""
        with reading_once(self.files):
            return self.builder(spec, peel=peel, variant=Variant())
