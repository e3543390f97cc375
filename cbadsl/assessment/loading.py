"""Reads a file and builds its model, with the warnings of every check."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from cbadsl.backends.memory import collector_paused
from cbadsl.checks.data import data_warnings
from cbadsl.checks.model import model_warnings
from cbadsl.elaboration.context import Variant
from cbadsl.families import blocks_by_family, family_named
from cbadsl.language.encoding import read_source, reading_once
from cbadsl.language.errors import Problem, located
from cbadsl.language.source import Source
from cbadsl.library import signature
from cbadsl.model.build import assemble
from cbadsl.model.model import Model
from cbadsl.model.random_effects import refuse_blocks
from cbadsl.spec.spec import Spec, read_spec

# Formulas are evaluated by recursion, to a depth that the evaluator itself limits.
_RECURSION_LIMIT = 20_000


def load_spec(file: Path | Source, *, scenario: str | None = None, overrides: Sequence[str] = ()) -> Spec:
    """A file's validated blocks, with its scenario and overrides applied."""
    _allow_deep_formulas()
    source = file if isinstance(file, Source) else read_source(file)
    return read_spec(source, blocks_by_family(), signature, scenario=scenario, overrides=overrides)


def load_model(
    file: Path | Source, *, scenario: str | None = None, overrides: Sequence[str] = (), advice: bool = True
) -> Model:
    """A file's model, with its warnings. Without `advice` it has only what the fit needs."""
    with collector_paused():
        spec = load_spec(file, scenario=scenario, overrides=overrides)
        return build_model(replace(spec, with_advice=advice))


def build_model(spec: Spec, *, peel: int | None = None, variant: Variant | None = None) -> Model:
    """A spec's model. The data are audited once, and not again for each peel or variant."""
    _allow_deep_formulas()
    with collector_paused(), located(spec.stock.origin.span), reading_once() as files:
        family = family_named(spec.stock.model)
        model, used = assemble(spec, family, build_model, peel=peel, variant=variant)
        refuse_blocks(model)
        model = _with_warnings(model, model_warnings(model, used))
        if peel is None and variant is None:
            model = _with_warnings(model, data_warnings(model))
    return replace(model, files=files)


def _allow_deep_formulas() -> None:
    sys.setrecursionlimit(max(sys.getrecursionlimit(), _RECURSION_LIMIT))


def _with_warnings(model: Model, warnings: Sequence[Problem]) -> Model:
    return replace(model, warnings=(*model.warnings, *warnings))
