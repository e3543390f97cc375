"""Curves, likelihoods and rules, written in the language itself, and the primitives beneath them."""

from __future__ import annotations

import importlib
import pkgutil
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from cbadsl.elaboration.functions import Primitive
from cbadsl.language import syntax as s
from cbadsl.language.parser import parse_built_in
from cbadsl.library import primitives as primitives_package
from cbadsl.spec.addresses import positional_names
from cbadsl.spec.meanings import Meaning

# Each call of these functions is marked with what it gives, so that other code need not know their names.
FUNCTION_MEANINGS = {
    "b0": Meaning.UNFISHED_BIOMASS,
    "f_leaving": Meaning.F_AT_BIOMASS,
    "f_msy": Meaning.F_AT_MSY,
    "pooled": Meaning.POOLED_AGES,
    "spr": Meaning.F_AT_SPR,
}


@cache
def library_functions() -> dict[str, s.Function]:
    """Every function of the files under functions/. A name that starts with `_` is left out of the docs."""
    found: dict[str, s.Function] = {}
    paths = sorted((Path(__file__).parent / "functions").glob("*.stock"))
    for statement in parse_built_in("library", paths):
        assert isinstance(statement, s.Function)
        assert statement.name.name not in found, f"{statement.name.name} is in the library twice"
        found[statement.name.name] = statement
    return found


@cache
def primitives() -> dict[str, Primitive]:
    """Every function that is written in Python. Each module under primitives/ registers its own."""
    for module in pkgutil.iter_modules(primitives_package.__path__):
        importlib.import_module(f"{primitives_package.__name__}.{module.name}")
    return dict(sorted(primitives_package.REGISTERED.items()))


@cache
def whole_library() -> dict[str, Primitive | s.Function]:
    """Every function that a file can call, by name."""
    return {**primitives(), **library_functions()}


def signature(name: str) -> Sequence[str]:
    """The names that positional arguments take in an address."""
    if name in library_functions():
        return positional_names(library_functions()[name])
    return primitives()[name].positional if name in ("estimate", "read") else ()
