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

# How headings write each multiple and each unit of mass, in English and Spanish.
_MULTIPLES = {1e3: r"\b(?:miles|mil|thousands?|x ?1000|000)\b", 1e6: r"\b(?:millones|millions?)\b"}
_MASSES = {"kt": "kt", "t": "t|tn|tons?|tonnes|toneladas", "kg": "kg|kilos", "g": "g|gr|gramos|grams"}
_RATIO = re.compile(r"/|\b(?:per|por|cpue)\b")
_LONGEST_HEADING = 200


def refuse_doubtful_thousands(model: Model) -> None:
    """Refuses `11.609` tonnes or fish, which is as likely to be thousands. Grams with three decimals are common."""
    in_large_units = [node for node, unit in model.found.with_units if unit.span.text in UNITS_IN_THOUSANDS]
    errors = []
    for node in postorder(in_large_units):
        if node.table is not None and node.table.unless_large:
            errors.append(node.table.unless_large)
    if errors:
        raise InputError(*dict.fromkeys(errors))


def audit(model: Model) -> Iterator[Problem]:
    """Warns of a column whose heading names another unit than the file gives it."""
    for node, written_unit in model.found.with_units:
        table = unwrapped(node).table
        if table is None or len(table.surroundings.read) != 1:
            continue
        heading = table.surroundings.header[table.surroundings.read[0]]
        unit, scale = resolve_unit(written_unit)
        scale_in_heading = _scale_named_by(simplify(heading.text[:_LONGEST_HEADING]), unit)
        if scale_in_heading and not math.isclose(scale_in_heading, scale):
            cause = msg(
                "the heading `{text}` names another unit than `in {unit}`",
                text=heading.shown,
                unit=written_unit.span.text,
            )
            yield table.origin.problem("unit-in-heading", heading, cause)


def _scale_named_by(heading: str, unit: Unit) -> float | None:
    """One of the heading's unit, in tonnes or fish. None unless it plainly names a unit of this kind."""
    multiples = [factor for factor, words in _MULTIPLES.items() if re.search(words, heading)]
    masses = []
    for name, words in _MASSES.items():
        if re.search(rf"[ (\[](?:{words})(?:[.)\]]|$)", heading):
            _, tonnes = UNITS[name]
            masses.append(tonnes)
    if _RATIO.search(heading) or len(masses) > 1 or len(multiples) > 1:
        return None
    if unit == MASS and masses:
        return math.prod([*masses, *multiples])
    if unit == FISH and multiples and not masses:
        return multiples[0]
    return None
