"""A line that both files have. Its data, its years and the rest of it may each change at a step of their own."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from cbadsl.bridge.lines import Line, counterparts, names_in, shape
from cbadsl.bridge.side import Cells, Side, observations_of
from cbadsl.language import syntax as s
from cbadsl.spec.blocks.advice import MAX_PROJECTED_YEARS

# A year up to this long before the terminal one, such as that of the last estimated recruits, may move with it.
_RECENT_YEARS = 5
# Each is the catch of a year that is counted from the terminal one, so last year's figure is not this year's.
_DATED_CATCHES = ("last_catch", "interim_catch", "previous_catch")


@dataclass(frozen=True)
class Data:
    """A part of a line that gives data, as each file writes it."""

    old: s.Expr
    new: s.Expr
    # The old file's data end here. Later values are new ones, and not revisions.
    last_year: int
    # Whether both run over the same dimensions, of which the year is one.
    is_yearly: bool
    is_revised: bool
    # The values that were revised, where they can be compared.
    revisions: Cells | None
    # Those of them that the new file no longer has.
    dropped: Cells | None
    new_years: list[int]


@dataclass(frozen=True)
class Pair:
    """Both versions of a line."""

    old: Line
    new: Line
    data: list[Data]
    # Each year, or catch of a year, that is written as a number and moves with the terminal year: before and after.
    moved_with_year: Mapping[s.Syntax, s.Syntax]
    # Whether they differ in anything else.
    is_changed: bool


def pair_of(address: str, old: Side, new: Side) -> Pair:
    """What differs between the two versions of the line at an address."""
    before = old.lines[address]
    after = new.lines[address]
    if new.terminal_year > old.terminal_year and _is_dated_catch(before, old) and _is_dated_catch(after, new):
        is_same = shape(_value(before)) == shape(_value(after))
        return Pair(before, after, [], {} if is_same else {_value(before): _value(after)}, is_changed=False)
    data = list(_data_in(address, old, new))
    blanks: dict[s.Syntax, str] = {part: "data" for each in data for part in (each.old, each.new)}
    moved = _moved_years(before, after, blanks, old, new)
    blanks |= dict.fromkeys([*moved, *moved.values()], "year")
    is_changed = shape(before, blanks.get) != shape(after, blanks.get)
    return Pair(before, after, data, moved, is_changed)


def _is_dated_catch(line: Line, side: Side) -> bool:
    """Whether a line gives, in figures, the catch of the terminal year, an interim year or the year before the advice."""
    if not all(isinstance(statement, s.Assignment | s.Let) for statement in line.statements):
        return False
    has_unit = any(isinstance(node, s.UnitName) for node in s.walk(line))
    return has_unit and not names_in([line]) and _serves_dated_catches(line, side)


def _serves_dated_catches(line: Line, side: Side) -> bool:
    """Whether a line is the key of such a catch, or a definition that nothing else uses."""
    if not line.is_definition:
        return line.kind in ("projection", "control_rule") and line.address.endswith(_DATED_CATCHES)
    users = [other for other in side.lines.values() if line.address in names_in([other])]
    return all(_serves_dated_catches(user, side) for user in users if user is not line)


def _data_in(address: str, old: Side, new: Side) -> Iterator[Data]:
    """A line of `data` that needs no other name, the left side of `~`, and each table that is read elsewhere."""
    before = old.lines[address]
    after = new.lines[address]
    if _is_plain_data(before, old) and _is_plain_data(after, new):
        values = old.data.get(address), new.data.get(address)
        yield _compared(_value(before), _value(after), *values, old, new)
        return

    searched: tuple[s.Syntax, s.Syntax] = before, after
    first, second = before.component, after.component
    if first and second and first.name.name in old.terms.keys() & new.terms.keys():
        observed = [observations_of(side.terms[first.name.name]) for side in (old, new)]
        yield _compared(first.observed, second.observed, observed[0], observed[1], old, new)
        searched = first.distribution, second.distribution
    old_reads, new_reads = (list(_reads(node)) for node in searched)
    if len(old_reads) == len(new_reads):
        for old_read, new_read in zip(old_reads, new_reads, strict=True):
            yield _compared(old_read, new_read, None, None, old, new)


def _is_plain_data(line: Line, side: Side) -> bool:
    own_names = {address for address, other in side.lines.items() if other.is_definition}
    return line.kind == "data" and not names_in([line]) & own_names


def _value(line: Line) -> s.Expr:
    [statement] = line.statements
    assert isinstance(statement, s.Assignment | s.Let)
    return statement.value


def _reads(node: s.Syntax) -> Iterator[s.Expr]:
    """Each `read(…)` and `table(…)`, with its unit if it has one."""
    call = node.value if isinstance(node, s.WithUnit) else node
    if isinstance(node, s.Expr) and isinstance(call, s.Call) and call.function_name in ("read", "table"):
        yield node
        return
    for part in s.children(node):
        yield from _reads(part)


def _compared(
    before: s.Expr, after: s.Expr, old_values: Cells | None, new_values: Cells | None, old: Side, new: Side
) -> Data:
    """Data are as they were if they have the same values, or come from the same tables by the same formula."""
    old_tables = old.tables_in(before)
    new_tables = new.tables_in(after)
    earlier = [old_values] if old_values else old_tables
    later = [new_values] if new_values else new_tables
    first_year = max(old.first_year, new.first_year)
    last_year = old.terminal_year
    if new.terminal_year > old.terminal_year:
        # A series that comes in late has its new year before the terminal one.
        years = [year for cells in earlier for year in cells.between(first_year, last_year).years]
        last_year = max(years, default=last_year)

    def differing(first: Cells, second: Cells) -> Cells:
        return first.between(first_year, last_year).differing(second.between(first_year, last_year))

    def agree(first: list[Cells], second: list[Cells]) -> bool:
        pairs = zip(first, second, strict=False)
        return len(first) == len(second) and not any(differing(*pair).values for pair in pairs)

    has_same_source = shape(before) == shape(after) and agree(old_tables, new_tables)
    has_same_values = old_values is not None and new_values is not None and agree(earlier, later)
    is_comparable = len(earlier) == len(later) == 1 and earlier[0].dimensions == later[0].dimensions
    new_years = {year for cells in later for year in cells.between(last_year + 1, new.terminal_year).years}
    revisions = differing(earlier[0], later[0]) if is_comparable else None
    return Data(
        old=before,
        new=after,
        last_year=last_year,
        is_yearly=len({cells.dimensions for cells in (*earlier, *later)}) == 1
        and any(cells.is_yearly for cells in earlier),
        is_revised=not (has_same_source or has_same_values),
        revisions=revisions,
        dropped=revisions.without(later[0]) if revisions else None,
        new_years=sorted(new_years),
    )


def _moved_years(
    before: Line, after: Line, blanks: Mapping[s.Syntax, str], old: Side, new: Side
) -> dict[s.Syntax, s.Syntax]:
    """The recent and future years that are as much later as the terminal year, and the windows that end in one."""
    shift = new.terminal_year - old.terminal_year
    if not shift:
        return {}

    possible_years = range(old.first_year, new.terminal_year + MAX_PROJECTED_YEARS)

    def blank(node: s.Syntax) -> str | None:
        is_year = isinstance(node, s.Number) and node.unit is None and node.value in possible_years
        return blanks.get(node, "year" if is_year else None)

    shifted: dict[s.Number, s.Syntax] = {}
    for first, second in counterparts(before, after, blank):
        if first in blanks or not (isinstance(first, s.Number) and isinstance(second, s.Number)):
            continue
        if second.value == first.value + shift:
            shifted[first] = second

    # To move the edge of a past time block, or the first year of the assessment, is a choice of its own.
    fixed_edges = [node.labels for node in s.walk(before) if isinstance(node, s.Piece)]
    if before.address == "stock.years":
        fixed_edges = [_value(before)]
    is_edge = {node for edge in fixed_edges for node in s.walk(edge)}
    moved: dict[s.Syntax, s.Syntax] = {}
    for year, later in shifted.items():
        if year.value >= old.terminal_year - (0 if year in is_edge else _RECENT_YEARS):
            moved[year] = later
    for window in s.walk(before):
        if not isinstance(window, s.Range) or window in is_edge:
            continue
        if window.last in moved and isinstance(window.first, s.Number) and window.first in shifted:
            moved[window.first] = shifted[window.first]
    return moved
