"""What `cbadsl equiv` compares in yield curves: each case's curve, its pairs and its equilibria."""

from __future__ import annotations

from cbadsl.families.yield_curves.case import Case
from cbadsl.families.yield_curves.equations import YieldCurves
from cbadsl.graph.leaves import given
from cbadsl.graph.units import MASS
from cbadsl.model.comparison import Comparer, FamilyComparison, Section, section_of
from cbadsl.model.model import Model


def comparison(model: Model) -> FamilyComparison:
    """One section for each `case` block."""
    stock = model.population
    assert isinstance(stock, YieldCurves)
    return FamilyComparison([_section(case) for case in stock.cases])


def _section(case: Case) -> Section:
    section = section_of(case.block, is_searched=True)
    section.quantities["curve"] = case.recruits(given("spawners", (), MASS))
    if case.has_pairs:
        _add_pairs(section, case)
    if case.has_yield:
        _add_equilibria(section, case)
    return section


def _add_pairs(section: Section, case: Case) -> None:
    """Adds all the stock-recruit pairs, and the recruits of those that are fitted."""
    section.quantities["spawners"] = case.pairs.spawners
    section.quantities["recruits"] = case.pairs.recruits
    section.typical_mass = case.pairs.spawners
    for name in ("observed", "expected"):
        section.quantities[name] = case.values.node(name)
        section.spans[name] = case.block.span_of("exclude")


def _add_equilibria(section: Section, case: Case) -> None:
    """Adds the equilibrium at any F, at MSY and at the F that crashes the stock."""
    points = {
        "at(f)": case.at(given("trial f")),
        "msy": case.values.node("msy"),
        "crash": case.values.node("crash"),
    }
    for name, point in points.items():
        assert point.fields is not None
        for key in point.fields.entries:
            section.quantities[f"{name}.{key}"] = point.fields.node(key)


COMPARISON: Comparer = comparison
