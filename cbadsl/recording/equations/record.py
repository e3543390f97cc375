"""The `equations` of results.json: groups of entries, each with its typeset lines."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping

from cbadsl.graph.node import Node, Varying
from cbadsl.language import syntax
from cbadsl.language.messages import Message, msg
from cbadsl.library import library_functions
from cbadsl.model.model import Model
from cbadsl.recording.equations import notation
from cbadsl.recording.equations.brief import Brief, main_entries
from cbadsl.recording.equations.equations import Entry, Equations
from cbadsl.recording.equations.indices import Letters
from cbadsl.recording.equations.management import Management
from cbadsl.recording.equations.notation import Term
from cbadsl.recording.equations.symbols import OBJECTIVE
from cbadsl.recording.equations.written import definition, documentation, typeset
from cbadsl.results.document import EquationEntry
from cbadsl.results.mathematics import Formula, Name
from cbadsl.spec.keys import Block

_TERMS_IN_A_LINE = 6
_BLOCKS_WITHOUT_EQUATIONS = ("stock", "data", "likelihood", "report", "labels", "acknowledge")
# Their equations come from the graph.
_MANAGEMENT_BLOCKS = ("reference_points", "control_rule", "projection")

# Written formulas, by their names or addresses.
Formulas = dict[str, syntax.Expr]


def graph_equations(model: Model) -> Equations:
    """The equations of the stock and of the objective, as the graph computes them."""
    terms = [term.value for term in model.terms.values()]
    return Equations(model, _stock_quantities(model) + terms)


def equations_of(model: Model) -> dict[str, list[EquationEntry]]:
    """All that the report prints of a model's mathematics, by group. A group with no entries is left out."""
    equations = graph_equations(model)
    groups = {"inputs": _further_subscripts(equations.letters), "dynamics": [], "objective": []}
    if model.terms:
        terms = [equations.term(term.value, {}).tree for term in model.terms.values()]
        groups["objective"].append(EquationEntry(lines=[_objective(terms)]))
    for entry in equations.entries:
        groups[_group(entry, model)].append(_quantity_entry(entry, model))

    groups |= _brief_groups(equations)

    advice = _advice_formulas(model, shown={entry.address for entry in equations.entries})
    own_functions = _own_functions(model)
    groups["advice"] = [_block_entry(address, formulas) for address, formulas in advice.items()]
    for function in _called(model, _all_of(advice)):
        if function not in own_functions:
            groups["advice"].append(_function_entry(function, definition(function)))
    groups["own_functions"] = [_function_entry(function, definition(function)) for function in own_functions]

    groups["library"] = []
    for function in dict.fromkeys(function for entry in equations.entries for function in entry.functions):
        if function.doc and _is_public(function) and function not in own_functions:
            groups["library"].append(_function_entry(function, lines=[]))
    return {name: entries for name, entries in groups.items() if entries}


def _brief_groups(full: Equations) -> dict[str, list[EquationEntry]]:
    """The groups that the body of the report prints, and under "future" the rest of the advice's equations."""
    model = full.model
    main = [entry.node for entry in main_entries(full)]
    brief = Management(full, main)
    groups = {}
    seen: set[Entry] = set()

    def close(group: str) -> None:
        """Makes a group of the entries that were written since the last."""
        entries = [entry for entry in brief.entries if entry not in seen]
        entries.sort(key=lambda entry: main.index(entry.node) if entry.node in main else len(main))
        groups[group] = [_quantity_entry(entry, model, brief.meanings.get(entry.node)) for entry in entries]
        seen.update(entries)

    for node in main:
        brief.symbol(node)
    close("main")
    for term in model.terms.values():
        brief.write_distribution(term)
    close("distributions")
    brief.write_reference_points()
    for rule in model.rules:
        brief.write_rule(rule)
    for projection in dict.fromkeys(rule.projection for rule in model.rules):
        brief.write_recruits(projection)
    close("main_advice")
    groups["symbols"] = _glossary(brief)

    for rule in model.rules:
        brief.write_rule_settings(rule)
    for projection in model.projections.values():
        brief.write_recruits(projection)
        brief.write_projection(projection)
    for projection in list(model.projections.values())[:1]:
        brief.write_projected_stock(projection)
    close("future")
    brief.write_equilibrium()
    close("equilibrium")
    return groups


def _glossary(brief: Brief) -> list[EquationEntry]:
    """What each symbol means that the body uses but does not define. The analyst's own names speak for themselves."""
    described = {
        entry.node: entry.description(brief.model.population.descriptions) for entry in brief.full.entries
    }
    entries = []
    for node, symbol in brief.borrowed.items():
        if described.get(node):
            name = notation.name(symbol.base).tree
            assert isinstance(name, Name)
            spelled = f"{name.text} ({symbol.tag})" if symbol.tag else name.text
            entries.append(EquationEntry(name=spelled, meaning=described[node], lines=[]))
    return entries


def _stock_quantities(model: Model) -> list[Node]:
    """What the model says of the stock through time."""
    nodes = [model.dynamics.state] if model.dynamics else []
    nodes += model.series.values()
    nodes += model.trial
    if model.reference_points:
        nodes.append(model.get("reference_points.measure"))
    return nodes


def _further_subscripts(letters: Letters) -> list[EquationEntry]:
    """For each dimension beyond years, seasons and ages, what its letter stands for: `i = north, south (area)`."""
    entries = []
    for dim in letters.further:
        name = notation.fenced("(", ")", notation.upright(dim.name))
        line = notation.row(letters.index(dim).condition().tree, notation.upright("\u00a0"), name)
        entries.append(EquationEntry(name=dim.name, meaning=None, lines=[line]))
    return entries


def _objective(terms: list[Formula]) -> Formula:
    """The objective as the sum of its terms, over as many lines as they need."""
    lines = []
    for start in range(0, len(terms), _TERMS_IN_A_LINE):
        end = start + _TERMS_IN_A_LINE
        parts = notation.interleaved(terms[start:end], notation.sign("+"))
        if end < len(terms):
            # As a sign with nothing after it, LibreOffice would mark this + as an error.
            parts.append(notation.upright("\u00a0+"))
        lines.append(notation.row(*parts))
    total = notation.stacked(lines) if len(lines) > 1 else lines[0]
    return notation.equation(notation.name(OBJECTIVE), Term(total))


def _group(entry: Entry, model: Model) -> str:
    if any(entry.node is term.value for term in model.terms.values()):
        return "objective"
    if entry.node.varies_with & {Varying.STATE, Varying.UNKNOWN}:
        return "dynamics"
    return "inputs"


def _quantity_entry(entry: Entry, model: Model, meaning: Message | None = None) -> EquationEntry:
    called = [function.name.name for function in entry.functions if _is_public(function)]
    others = [name for name in called if name != entry.address]
    description = meaning or entry.description(model.population.descriptions)
    return EquationEntry(name=entry.address, meaning=description, lines=entry.lines, functions=others)


def _function_entry(function: syntax.Function, lines: list[Formula]) -> EquationEntry:
    return EquationEntry(name=function.name.name, meaning=documentation(function), lines=lines)


def _block_entry(address: str, formulas: Formulas) -> EquationEntry:
    lines = [_written_line(name, formula) for name, formula in formulas.items()]
    return EquationEntry(name=address, meaning=None, lines=[notation.stacked(lines)])


def _written_line(name: str, formula: syntax.Expr) -> Formula:
    """A line of a block: a requirement, an assumption or the value of a key."""
    if name.startswith("require"):
        return notation.row(notation.words(msg("require")), typeset(formula).tree)
    line = notation.equation(notation.name(name.removeprefix("assume.")), typeset(formula))
    if name.startswith("assume."):
        return notation.row(notation.words(msg("assume")), line)
    return line


def _is_public(function: syntax.Function) -> bool:
    return not function.name.name.startswith("_")


def _own_functions(model: Model) -> list[syntax.Function]:
    """The analyst's functions that the model calls, in the file's order."""
    defined = [found for found in model.spec.definitions.values() if isinstance(found, syntax.Function)]
    return [function for function in defined if function in model.found.functions]


def _advice_formulas(model: Model, shown: Collection[str]) -> dict[str, Formulas]:
    """The formulas of each block that comes after the fit, and under "let" the names that only they use."""
    not_shown = {address: formula for address, formula in model.spec.formulas() if address not in shown}
    # A family with no stock through time does its main work after the fit, in blocks of any kind.
    has_stock = bool(_stock_quantities(model))
    by_block = {}
    for block in model.spec.blocks:
        if (block.enters_fit and has_stock) or block.kind in (
            *_BLOCKS_WITHOUT_EQUATIONS,
            *_MANAGEMENT_BLOCKS,
        ):
            continue
        formulas = _formulas_of(block, not_shown)
        if formulas:
            by_block[block.origin.address] = formulas
    names = _names_used(_all_of(by_block), not_shown)
    if names:
        by_block["let"] = names
    return by_block


def _formulas_of(block: Block, by_address: Formulas) -> Formulas:
    """Those of the formulas that are a block's and bear on its numbers, by their names within it."""
    prefix = f"{block.origin.address}."
    keys = block.declared_keys()
    formulas = {}
    for address, formula in by_address.items():
        if not address.startswith(prefix):
            continue
        name = address.removeprefix(prefix)
        if name not in keys or (keys[name].affects_numbers and name != "title"):
            formulas[name] = formula
    return formulas


def _all_of(by_block: Mapping[str, Formulas]) -> list[syntax.Expr]:
    return [formula for formulas in by_block.values() for formula in formulas.values()]


def _names_used(formulas: Iterable[syntax.Expr], defined: Formulas) -> Formulas:
    """Those of the `defined` names that the formulas use, directly or through one another."""
    used: Formulas = {}
    # The list grows while it is read.
    to_read = list(formulas)
    for formula in to_read:
        for part in syntax.walk(formula):
            if isinstance(part, syntax.Name) and part.name in defined and part.name not in used:
                used[part.name] = defined[part.name]
                to_read.append(defined[part.name])
    return used


def _called(model: Model, formulas: Iterable[syntax.Expr]) -> list[syntax.Function]:
    """The functions written in the language that the formulas call, directly or through one another."""
    defined = {**library_functions(), **model.spec.definitions}
    called: list[syntax.Function] = []
    # The list grows while it is read.
    to_read: list[syntax.Syntax] = list(formulas)
    for written in to_read:
        for part in syntax.walk(written):
            if not isinstance(part, syntax.Call):
                continue
            function = defined.get(part.function_name or "")
            if isinstance(function, syntax.Function) and function not in called:
                called.append(function)
                to_read.append(function)
    return called
