"""Finds what the new file only calls by another name, so that it is not taken for a removal and an addition."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

from cbadsl.bridge.lines import Line, Lines, by_address, counterparts, is_after, names_in, references, shape
from cbadsl.bridge.side import Side, observations_of
from cbadsl.language import syntax as s
from cbadsl.language.source import Source, Span
from cbadsl.management.reference_points import status_points
from cbadsl.spec.blocks.advice import ReferencePointsBlock

# The new name of each old one.
Renames = Mapping[str, str]


def with_new_names(old: Side, new: Side) -> tuple[Side, Renames]:
    """The old side under the names of the new, and the new name of each old one."""
    components = _renamed_components(old, new)
    lines = by_address(_with_components_renamed(line, components) for line in old.lines.values())
    rule = _renamed_sole_block("control_rule", lines, new.lines)
    lines = _with_blocks_renamed(lines, rule, new.lines)
    names: dict[str, str] = {}
    # A definition can be compared only once it has its new name, and may then show further renames.
    while found := _renamed_points(lines, new.lines) or _renamed_names(lines, new.lines):
        lines = by_address(_with_names_changed(line, found) for line in lines.values())
        names |= found
    # A projection that a rule names has been renamed by now, in the rule too.
    projection = _renamed_sole_block("projection", lines, new.lines)
    lines = _with_blocks_renamed(lines, projection, new.lines)
    data = {names.get(name, name): cells for name, cells in old.data.items()}
    terms = {components.get(name, name): term for name, term in old.terms.items()}
    addresses = {f"likelihood.{before}": f"likelihood.{after}" for before, after in components.items()}
    return replace(old, lines=lines, data=data, terms=terms), {**names, **addresses, **rule, **projection}


def _renamed_sole_block(kind: str, old: Lines, new: Lines) -> Renames:
    """If each file has one block of a kind, they are the same block, whatever their labels."""
    before, after = (
        [address for address, line in lines.items() if line.kind == kind and not line.statements]
        for lines in (old, new)
    )
    if len(before) != 1 or len(after) != 1 or before == after:
        return {}
    label = before[0].removeprefix(f"{kind}.")
    return {} if label in names_in(old.values()) else {before[0]: after[0]}


def _with_blocks_renamed(lines: Lines, renames: Renames, new: Lines) -> dict[str, Line]:
    headers = {lines[before].block: new[after].header for before, after in renames.items()}
    return by_address(replace(line, header=headers.get(line.block, line.header)) for line in lines.values())


def _is_point(line: Line) -> bool:
    """Whether a line names a reference point, and is not a key of that block."""
    key = line.address.removeprefix(f"{line.kind}.")
    return line.kind == ReferencePointsBlock.kind and key not in ReferencePointsBlock.__annotations__


def _points(lines: Lines) -> dict[str, s.Expr]:
    """The formula of each reference point, by its name."""
    statements = [part for line in lines.values() if _is_point(line) for part in line.statements]
    return {
        statement.target.name: statement.value
        for statement in statements
        if isinstance(statement, s.Assignment) and isinstance(statement.target, s.Name)
    }


def _renamed_points(old: Lines, new: Lines) -> Renames:
    """The reference points that only one file has, and that have the same role or else the same formula."""
    before = _points(old)
    after = _points(new)
    gone = before.keys() - after.keys() - names_in(new.values())
    come = after.keys() - before.keys() - names_in(old.values())
    pairs = {(first, second) for first in gone for second in come}
    new_roles = status_points(after)
    same_role = {(name, new_roles.get(role)) for role, name in status_points(before).items()}
    with_role = {pair for pair in pairs if pair in same_role}
    with_formula = {
        (first, second) for first, second in pairs if shape(before[first]) == shape(after[second])
    }
    return _one_to_one(with_role or with_formula)


def _one_to_one(candidates: set[tuple[str, str]]) -> dict[str, str]:
    """The pairs whose names are in no other pair."""
    uses = Counter(name for pair in candidates for name in pair)
    return {before: after for before, after in sorted(candidates) if uses[before] == uses[after] == 1}


def _renamed_components(old: Side, new: Side) -> Renames:
    candidates = set()
    for before in old.terms.keys() - new.terms.keys():
        for after in new.terms.keys() - old.terms.keys():
            if _observe_the_same(old, before, new, after):
                candidates.add((before, after))
    return _one_to_one(candidates)


def _observe_the_same(old: Side, before: str, new: Side, after: str) -> bool:
    """Whether two components have one formula on their left, or share most of their observations."""
    first = old.lines[f"likelihood.{before}"].component
    second = new.lines[f"likelihood.{after}"].component
    if first and second and shape(first.observed) == shape(second.observed):
        return True
    earlier = observations_of(old.terms[before])
    later = observations_of(new.terms[after]).between(old.first_year, old.terminal_year)
    is_comparable = earlier.dimensions == later.dimensions
    return is_comparable and len(earlier.differing(later).values) < len(earlier.values) / 2


def _own_names(lines: Lines) -> dict[str, str | None]:
    """Each name that the analyst gave, with the kind of the block that it labels, if it labels one."""
    names: dict[str, str | None] = {}
    for address, line in lines.items():
        if line.is_definition:
            names[address] = None
        elif line.header and isinstance(line.header.label, s.Name):
            names[line.header.label.name] = line.kind
    return names


def _renamed_names(old: Lines, new: Lines) -> Renames:
    """The names that only one file has, and that stand at the same place of the same line."""
    old_names = _own_names(old)
    new_names = _own_names(new)
    gone = old_names.keys() - new_names.keys() - names_in(new.values())
    come = new_names.keys() - old_names.keys() - names_in(old.values())
    candidates = set()
    for address in old.keys() & new.keys():
        uses: dict[s.Syntax, str] = {name: "name" for name in references(old[address]) if name.name in gone}
        uses |= {name: "name" for name in references(new[address]) if name.name in come}
        for before, after in counterparts(old[address], new[address], uses.get) if uses else ():
            assert isinstance(before, s.Name) and isinstance(after, s.Name)
            if old_names[before.name] == new_names[after.name]:
                candidates.add((before.name, after.name))
    return _one_to_one(candidates)


def _own_name(line: Line) -> list[s.Syntax]:
    """The word with which a line begins."""
    return [s.children(statement)[0] for statement in line.statements[:1]]


def _with_names_changed(line: Line, renames: Renames) -> Line:
    places: list[s.Syntax | None] = [*references(line), line.header.label if line.header else None]
    if line.is_definition or _is_point(line):
        places += _own_name(line)
    return _renamed_at(line, places, renames)


def _with_components_renamed(line: Line, renames: Renames) -> Line:
    attributes = [node for node in s.walk(line) if isinstance(node, s.Attribute)]
    places: list[s.Syntax | None] = [node.attribute for node in attributes if is_after(node, "likelihood")]
    if line.kind in ("likelihood", "reweighting"):
        places += _own_name(line)
    return _renamed_at(line, places, renames)


def _renamed_at(line: Line, places: list[s.Syntax | None], renames: Renames) -> Line:
    changed: dict[s.Syntax, s.Syntax] = {}
    for place in places:
        if isinstance(place, s.Name) and place.name in renames:
            # Keys are read from their text, so the new name needs a text of its own.
            name = renames[place.name]
            changed[place] = s.Name(Span(Source(place.span.source.name, name), 0, len(name)), name)
    return s.rewritten(line, changed.get)
