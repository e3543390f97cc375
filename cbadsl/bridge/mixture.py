"""The assessment that has some of the changes and not the others.

A formula keeps its place in the file that it came from, so each table is read from that file's own folder.
"""

from __future__ import annotations

from collections.abc import Set
from dataclasses import replace

from cbadsl.analyses.peeled_model import known_until
from cbadsl.bridge.changes import YEAR, Differences, new_year_of, revision_of
from cbadsl.bridge.lines import Line, Lines, without_unused
from cbadsl.bridge.pairs import Data, Pair
from cbadsl.bridge.side import observations_of
from cbadsl.dimensions import Role, spell_labels
from cbadsl.language import syntax as s
from cbadsl.language.errors import error
from cbadsl.language.messages import msg
from cbadsl.library import signature
from cbadsl.model.model import Model
from cbadsl.spec.draft import Draft
from cbadsl.spec.spec import spec_of


def mixed_model(differences: Differences, made: Set[str]) -> Model:
    """The old assessment with the changes of these names. It raises `InputError` if they cannot stand alone."""
    old = differences.old.model.spec
    new = differences.new.model.spec
    draft = Draft(sources=[*old.sources, *new.sources])
    for line in _mixed_lines(differences, made).values():
        if line.header:
            draft.block_for(line.header).statements.extend(line.statements)
        for statement in line.statements:
            if isinstance(statement, s.Let | s.Function):
                draft.definitions[statement.name.name] = statement
    spec = spec_of(draft, old.families, signature)
    spec = replace(spec, overrides=(*old.overrides, *new.overrides), is_assembled=True)
    model = differences.old.model.rebuilt(spec)
    _refuse_absent_observations(model, differences, made)
    return model


def _mixed_lines(differences: Differences, made: Set[str]) -> Lines:
    # Data that were not revised may yet have further years or ages, which a change of `stock` calls for.
    has_new_labels = YEAR in made or any(name.startswith("stock.") for name in made)
    lines = {}
    for address, line in {**differences.old.lines, **differences.new.lines}.items():
        setting = differences.setting_of.get(address)
        is_set = setting in made
        if address in differences.pairs:
            line = _mixed_line(differences.pairs[address], made, is_set=is_set, has_new_labels=has_new_labels)
        elif setting and is_set != (address in differences.new.lines):
            # It is yet to be added, or has been removed.
            continue
        lines[address] = _without_later_observations(line, differences, made)
    return without_unused(lines)


def _mixed_line(pair: Pair, made: Set[str], *, is_set: bool, has_new_labels: bool) -> Line:
    chosen: dict[s.Syntax, s.Syntax] = {}
    for before, after in pair.moved_with_year.items():
        chosen[before] = chosen[after] = after if YEAR in made else before
    for data in pair.data:
        if not data.is_revised:
            version = data.new if has_new_labels else data.old
        elif revision_of(pair.new.address) in made:
            version = data.new
        elif YEAR in made and data.is_yearly and data.new_years:
            version = _new_years_unrevised(data)
        else:
            version = data.old
        chosen[data.old] = chosen[data.new] = version
    return s.rewritten(pair.new if is_set else pair.old, chosen.get)


def _new_years_unrevised(data: Data) -> s.Expr:
    """The old file's values for the years that it had, and the new file's after them."""
    span = data.new.span
    old_years = s.Range(span, None, s.Number(span, float(data.last_year)))
    return s.Patched(span, data.new, (s.Argument(span, s.Name(span, Role.YEAR.value), old_years),), data.old)


def _without_later_observations(line: Line, differences: Differences, made: Set[str]) -> Line:
    """A likelihood component ends where it did, until its own step."""
    component = line.component
    if component is None or component.name.name not in differences.observations:
        return line
    if new_year_of(component.name.name) in made:
        return line
    last_year = differences.observations[component.name.name].last_year
    observed = known_until(component.observed, last_year, None)
    return replace(line, statements=(replace(component, observed=observed),))


def _refuse_absent_observations(model: Model, differences: Differences, made: Set[str]) -> None:
    """A step that is named for new observations must bring them. Otherwise another would get their effect."""
    for name, observations in differences.observations.items():
        if new_year_of(name) in made:
            absent = set(observations.new_years) - set(observations_of(model.terms[name]).years)
            if absent:
                cause = msg(
                    "`{name}` cannot yet observe {years}", name=name, years=spell_labels(sorted(absent))
                )
                raise error("missing-value", cause)
