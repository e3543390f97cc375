"""A table against the unit that the file gives it."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator

from cbadsl.data.headings import simplify
from cbadsl.graph.node import postorder, unwrapped
from cbadsl.graph.units import FISH, MASS, UNITS, Unit, resolve_unit
from cbadsl.language.errors import InputError, Problem
from cbadsl.language.messages import msg
from cbadsl.language.thousands import UNITS_IN_THOUSANDS
from cbadsl.model.model import Model

_MULTIPLES = {1e3: r"\b(?:miles|mil|thousands?|x ?1000|000)\b", 1e6: r"\b(?:millones|millions?)\b"}
_MASSES = {"kt": "kt", "t": "t|tn|tons?|tonnes|toneladas", "kg": "kg|kilos", "g": "g|gr|gramos|grams"}
_RATIO = re.compile(r"/|\b(?:per|por|cpue)\b")


def refuse_doubtful_thousands(model: Model) -> None:
    """Grams with three decimals are common, but `11.609` tonnes or fish is as likely to be thousands."""
    large = [
        node
        for node, unit in model.context.evaluator.found.with_units
        if unit.span.text in UNITS_IN_THOUSANDS
    ]
    tables = [node.attrs["table"] for node in postorder(large) if "table" in node.attrs]
    if problems := [table.unless_large for table in tables if table.unless_large]:
        raise InputError(*dict.fromkeys(problems))


def audit(model: Model) -> Iterator[Problem]:
    for node, written in model.context.evaluator.found.with_units:
        table = unwrapped(node).attrs.get("table")
        if table is None or len(table.surroundings.read) != 1:
            continue
        heading, (unit, scale) = table.surroundings.header[table.surroundings.read[0]], resolve_unit(written)
        said = _scale_in(simplify(heading.text[:200]), unit)
        if said and not math.isclose(said, scale):
            cause = msg(
                "the heading `{text}` names another unit than `in {unit}`",
                text=heading.shown,
                unit=written.span.text,
            )
            yield table.origin.problem("unit-in-heading", heading, cause)


def _scale_in(heading: str, unit: Unit) -> float | None:
    """What one of the heading's unit is in tonnes or fish, if it names one of this kind."""
    multiples = [factor for factor, words in _MULTIPLES.items() if re.search(words, heading)]
    masses = [
        UNITS[name][1]
        for name, words in _MASSES.items()
        if re.search(rf"[ (\[](?:{words})(?:[.)\]]|$)", heading)
    ]
    if _RATIO.search(heading) or len(masses) > 1 or len(multiples) > 1:
        return None
    if unit == MASS and masses:
        return math.prod([*masses, *multiples])
    return multiples[0] if unit == FISH and multiples and not masses else None
