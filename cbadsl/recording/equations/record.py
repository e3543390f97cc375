"""The `equations` of results.json: groups of entries, each with its typeset lines."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from cbadsl.graph.node import Node
from cbadsl.language import syntax as s
from cbadsl.language.messages import Message, msg, verbatim
from cbadsl.library import library_functions
from cbadsl.model.model import Model
from cbadsl.recording.equations import notation as n
from cbadsl.recording.equations.equations import Entry, Equations
from cbadsl.recording.equations.written import definition, typeset
from cbadsl.results.mathematics import Formula

_TERMS_IN_A_LINE = 6
_NO_FORMULAS = ("stock", "data", "likelihood", "report", "acknowledge")


def graph_equations(model: Model) -> Equations:
    return Equations(model, [*_shown(model), *(term.value for term in model.terms.values())])


def equations_of(model: Model) -> dict[str, list[dict[str, Any]]]:
    equations = graph_equations(model)
    terms = [equations.term(term.value, {}).tree for term in model.terms.values()]
    groups: dict[str, list[dict[str, Any]]] = {name: [] for name in ("inputs", "dynamics", "objective")}
    if terms:
        groups["objective"].append({"lines": [_total(terms)]})
    for entry in equations.entries:
        called = [
            f.name.name for f in entry.functions if f.name.name[0] != "_" and f.name.name != entry.address
        ]
        groups[_group(entry, model)].append(
            _entry(entry.address, entry.meaning, entry.lines) | {"functions": called}
        )
    advice = _advice(model, {entry.address for entry in equations.entries})
    groups["advice"] = [
        _entry(name, None, [["lines", "", *([_line(*written)] for written in formulas.items())]])
        for name, formulas in advice.items()
    ]
    in_advice = _called(model, [formula for formulas in advice.values() for formula in formulas.values()])
    used = {**model.context.evaluator.found.functions}
    in_fit = {function: None for entry in equations.entries for function in entry.functions}
    own = [f for f in model.context.spec.definitions.values() if isinstance(f, s.Function) and f in used]
    groups["own_functions"] = [_entry(f.name.name, documentation(f), definition(f)) for f in own]
    groups["advice"] += [
        _entry(f.name.name, documentation(f), definition(f)) for f in in_advice if f not in own
    ]
    groups["library"] = [
        _entry(f.name.name, documentation(f), [])
        for f in in_fit
        if f.doc and f not in own and f.name.name[0] != "_"
    ]
    return {name: entries for name, entries in groups.items() if entries}


def _shown(model: Model) -> Iterator[Node]:
    if model.dynamics:
        yield model.dynamics.state
    yield from model.population.series.values()
    yield from model.trial
    if model.reference_points:
        yield model.context.get("reference_points.measure")


def _entry(name: str, meaning: Message | None, lines: list[Formula]) -> dict[str, Any]:
    return {"name": name, "meaning": meaning.to_json() if meaning else None, "lines": lines}


def _total(terms: list[Formula]) -> Formula:
    parts, step = [part for term in terms for part in (term, ["sign", "+"])][:-1], 2 * _TERMS_IN_A_LINE
    parts[step - 1 :: step] = [["function", "\u00a0+"]] * len(parts[step - 1 :: step])
    lines = [[n.row(*parts[start : start + step])] for start in range(0, len(parts), step)]
    return n.equation(n.name("L"), n.Term(["lines", "", *lines] if len(lines) > 1 else lines[0][0]))


def _group(entry: Entry, model: Model) -> str:
    if any(entry.node is term.value for term in model.terms.values()):
        return "objective"
    return "dynamics" if entry.node.varies_with & {"forward", "unknown"} else "inputs"


def documentation(function: s.Function) -> Message | None:
    """The library's comments are translated like any other sentence. The analyst's are their own."""
    text = " ".join(function.doc.split())
    if not function.span.source.is_built_in:
        return verbatim(text) if text else None
    return Message(text.replace("{", "{{").replace("}", "}}")) if text else None


def _advice(model: Model, shown: set[str]) -> dict[str, dict[str, s.Expr]]:
    """The formulas of each block that comes after the fit, and under "let" the names that only they use."""
    spec, formulas = model.context.spec, dict(model.context.spec.formulas())
    found: dict[str, dict[str, s.Expr]] = {}
    # A family with no stock through time does its main work after the fit, in blocks of any kind.
    is_timeless = not any(_shown(model))
    for block in spec.blocks:
        if (block.enters_fit and not is_timeless) or block.kind in _NO_FORMULAS:
            continue
        prefix, keys = f"{block.origin.address}.", block.declared_keys()
        own = {
            address.removeprefix(prefix): f
            for address, f in formulas.items()
            if address.startswith(prefix) and address not in shown
        }
        if own := {
            name: f
            for name, f in own.items()
            if name not in keys or (keys[name].affects_numbers and name != "title")
        }:
            found[block.origin.address] = own
    waiting = [formula for own in found.values() for formula in own.values()]
    for formula in waiting:
        for name in (part.name for part in s.walk(formula) if isinstance(part, s.Name)):
            if name in formulas and name not in shown and name not in found.setdefault("let", {}):
                found["let"][name] = formulas[name]
                waiting.append(formulas[name])
    return found


def _line(name: str, formula: s.Expr) -> Formula:
    if name.startswith("require"):
        return n.row(n.words(msg("require")), typeset(formula).tree)
    line = n.equation(n.name(name.removeprefix("assume.")), typeset(formula))
    return n.row(n.words(msg("assume")), line) if name.startswith("assume.") else line


def _called(model: Model, formulas: list[s.Expr]) -> list[s.Function]:
    known = {**library_functions(), **model.context.spec.definitions}
    waiting: list[s.Syntax] = list(formulas)
    for written in waiting:
        for part in s.walk(written):
            function = known.get(part.function_name or "") if isinstance(part, s.Call) else None
            if isinstance(function, s.Function) and function not in waiting:
                waiting.append(function)
    return [found for found in waiting if isinstance(found, s.Function)]
