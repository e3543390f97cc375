"""What `cbadsl equiv` compares in Catch-MSY: the ranges, one trial, and the advice."""

from __future__ import annotations

from cbadsl.families.catch_msy.equations import CatchMsy
from cbadsl.graph.leaves import constant
from cbadsl.graph.units import MASS, PLAIN
from cbadsl.model.comparison import Comparer, FamilyComparison, Section
from cbadsl.model.model import Model

# The cases take process errors up to this many standard deviations from 0.
_DEVIATIONS = 3


def comparison(model: Model) -> FamilyComparison:
    """A resilience only sets the range of r, so it is the range that is compared."""
    stock = model.population
    assert isinstance(stock, CatchMsy)
    return FamilyComparison(
        sections=[_trial(stock)],
        keys_in_the_graph={stock.block.kind: ["resilience"]},
        drawn_within=_drawn_within(model, stock),
    )


def _trial(stock: CatchMsy) -> Section:
    """The ends of each range, the results of one trial, and the advised catch."""
    block = stock.block
    section = Section("trial", span=block.origin.span)
    for name, ends in stock.ranges.items():
        unit = MASS if name == "k" else PLAIN
        key = "resilience" if name == "r" and not block.r else name
        for end, value in (("lower", ends.lower), ("upper", ends.upper)):
            section.quantities[f"{name}.{end}"] = constant(value, (), unit)
            section.spans[f"{name}.{end}"] = block.span_of(key)

    for name in ("biomass", "final_depletion", "msy", "kept"):
        section.quantities[name] = stock.trial.node(name)
    section.spans["kept"] = block.span_of("keep_if")
    # So few cases are kept that `kept` alone could hide a difference in the analyst's own condition.
    section.quantities["keep_if"] = stock.conditions.get("keep_if") or constant(1.0)
    section.spans["keep_if"] = block.span_of("keep_if")
    section.conditions = [section.quantities["kept"]]
    section.typical_mass = section.quantities["msy"]

    section.quantities["advised_catch"] = stock.values.node("advised_catch")
    section.spans["advised_catch"] = block.span_of("advised_catch")
    return section


def _drawn_within(model: Model, stock: CatchMsy) -> dict[str, tuple[float, float]]:
    """The range of each parameter of a trial. Those that the file gives no range are process errors."""
    widest_error = _DEVIATIONS * stock.block.process_sd
    found = {parameter.address: (-widest_error, widest_error) for parameter in model.parameters}
    for name, ends in stock.ranges.items():
        found[f"trial.{name}"] = (ends.lower, ends.upper)
    return found


COMPARISON: Comparer = comparison
