"""The tables of a bridge."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from cbadsl.language.messages import Message, msg
from cbadsl.report.arithmetic import ratio
from cbadsl.report.document import Cell, Column, Shown, Table
from cbadsl.report.text import Text, joined, unit_name
from cbadsl.report.vocabulary import YEAR
from cbadsl.results.bridge import Bridge, Waterfall

_STEP = Column(msg("Step"))
_OLD = msg("Old assessment")
_NEW = msg("New assessment")
_CHANGE = msg("Change")
# Each value is shown to the decimal place of this many digits of the quantity's largest, and at least to the unit.
_DIGITS = 4


def step_name(bridge: Bridge, number: int) -> Text:
    """A step's number and its changes."""
    if number == 0:
        return _OLD
    titles = joined([change.title for change in bridge.steps[number].changes], " + ")
    return Message("{number}. {titles}", {"number": number, "titles": titles})


def _number(quantity: Waterfall, value: float | None, *, sign: str = "", mark: str = "") -> Cell:
    if value is None:
        return None
    largest = max(abs(own or 0) for own in quantity.value) or 1
    decimals = max(0, _DIGITS - 1 - math.floor(math.log10(largest)))
    if round(value, decimals) == 0:
        return Shown(value, "0")
    sign = "−" if value < 0 else sign
    return Shown(value, Message(f"{mark}{sign}{{size:,.{decimals}f}}", {"size": abs(value)}))


def _is_within_noise(quantity: Waterfall, number: int) -> bool:
    """Whether two independent simulations could differ by this step's share. Shared random numbers do better."""
    previous = max(earlier for earlier in range(number) if quantity.value[earlier] is not None)
    errors = [quantity.simulation_error[step] or 0 for step in (previous, number)]
    return abs(quantity.change[number] or 0) <= math.hypot(*errors)


def _share(bridge: Bridge, quantity: Waterfall, number: int) -> Cell:
    change = quantity.change[number]
    if bridge.steps[number].failure:
        return msg("failed")
    if change is None:
        return None
    return _number(quantity, change, sign="+", mark="~" if _is_within_noise(quantity, number) else "")


def _name_of_share(bridge: Bridge, number: int) -> Text:
    """A step's name. After failed steps, it says that its share includes theirs."""
    name = step_name(bridge, number)
    first = number
    while first > 1 and bridge.steps[first - 1].failure:
        first -= 1
    if first == number or bridge.steps[number].failure:
        return name
    return msg("{step} (with failed step {numbers})", step=name, numbers=list(range(first, number)))


def headline(bridge: Bridge, catch: Waterfall) -> Iterator[Message]:
    """How a CBA changed, and the step that moved it most."""
    if catch.total is None:
        return
    yield msg(
        "{quantity}: {old:,.0f} t for {old_year} in the old assessment, and {new:,.0f} t for {new_year} in the new.",
        quantity=catch.label,
        old=catch.value[0],
        old_year=catch.year[0],
        new=catch.value[-1],
        new_year=catch.year[-1],
    )
    sizes = {number: abs(change) for number, change in enumerate(catch.change) if change is not None}
    largest = max(sizes, key=sizes.__getitem__, default=None)
    if largest and len(sizes) > 1 and round(sizes[largest]) and not _is_within_noise(catch, largest):
        yield msg(
            "In this order, the largest share, {change:+,.0f} t, is that of step {step}.",
            change=catch.change[largest],
            step=_name_of_share(bridge, largest),
        )
        yield from moved_limit(catch, largest)


def moved_limit(catch: Waterfall, number: int) -> Iterator[Message]:
    """A CBA that the limit on change sets follows the previous catch, which the step's title does not name."""
    before, after = catch.previous_catch[number - 1 : number + 1]
    if catch.set_by[number] == "change_limit" and before and after and round(before) != round(after):
        yield msg(
            "At step {number}, the limit on change sets the CBA, and the catch that it starts from goes from "
            "{before:,.0f} t to {after:,.0f} t.",
            number=number,
            before=before,
            after=after,
        )


def shares(name: str, caption: Text, bridge: Bridge, quantities: Sequence[Waterfall]) -> Table:
    """The old values, each step's share, and the new values."""
    rows: list[list[Cell]] = [[_OLD, *(_number(own, own.value[0]) for own in quantities)]]
    for number in range(1, len(bridge.steps)):
        rows.append([_name_of_share(bridge, number), *(_share(bridge, own, number) for own in quantities)])
    rows.append([_NEW, *(_number(own, own.value[-1]) for own in quantities)])
    columns = [_STEP, *(Column(own.label, own.unit) for own in quantities)]
    return Table(name, caption, columns, rows, printed=bool(quantities), highlighted=[0, len(rows) - 1])


def ends(quantities: Sequence[Waterfall]) -> Table:
    """Each quantity in the two assessments."""
    rows: list[list[Cell]] = []
    for own in quantities:
        years = dict.fromkeys(str(year) for year in (own.year[0], own.year[-1]) if year)
        label = Message("{label} ({unit})", {"label": own.label, "unit": unit_name(own.unit)})
        values = [_number(own, own.value[0]), _number(own, own.value[-1]), _number(own, own.total, sign="+")]
        rows.append([label, " → ".join(years), *values, ratio(own.total, own.value[0])])
    headings = (msg("Quantity"), YEAR, _OLD, _NEW, _CHANGE)
    columns = [*map(Column, headings), Column("%", style="+,.1%")]
    return Table("ends", msg("The whole difference."), columns, rows)


def one_quantity(bridge: Bridge, quantity: Waterfall) -> Table:
    """A quantity after each step."""
    is_simulated = any(quantity.simulation_error)
    rows: list[list[Cell]] = []
    for number, value in enumerate(quantity.value):
        row = [_name_of_share(bridge, number), quantity.year[number], _number(quantity, value)]
        row += [_share(bridge, quantity, number), ratio(quantity.change[number], quantity.value[0])]
        if is_simulated:
            row.append(_number(quantity, quantity.simulation_error[number], mark="±"))
        rows.append(row)
    columns = [
        _STEP,
        Column(YEAR),
        Column(msg("Value"), quantity.unit),
        Column(_CHANGE, quantity.unit),
        Column(msg("Of the old value"), style="+,.1%"),
    ]
    if is_simulated:
        columns.append(Column(msg("Simulation error"), quantity.unit))
    caption = msg("{quantity}, after each step.", quantity=quantity.label)
    return Table(quantity.name, caption, columns, rows)


def all_values(bridge: Bridge) -> Table:
    """Every quantity at every step, for the workbook and the CSV files."""
    rows: list[list[Cell]] = []
    for own in bridge.quantities:
        for number, step in enumerate(bridge.steps):
            names = " + ".join(change.name for change in step.changes)
            rows.append([own.name, number, names, own.year[number], own.value[number], own.change[number]])
    headings = (msg("Quantity"), msg("Step"), msg("Name"), YEAR, msg("Value"), _CHANGE)
    return Table("all_values", msg("The values at each step"), [*map(Column, headings)], rows, printed=False)
