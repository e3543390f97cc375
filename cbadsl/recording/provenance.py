"""The sections of the results that say what was run."""

from __future__ import annotations

import hashlib
from datetime import UTC, datetime
from typing import Any

from cbadsl._version import __version__
from cbadsl.estimation.fitted import Fitted
from cbadsl.graph.node import Node, unwrapped
from cbadsl.graph.values import start_value
from cbadsl.language.spelling import spell
from cbadsl.model.model import Model
from cbadsl.recording.encoding import labelled
from cbadsl.spec.blocks.stock import DataBlock

FORMAT = 1


def language_of(fitted: Fitted) -> str:
    return fitted.settings.language or fitted.model.context.spec.stock.lang


def seed_of(fitted: Fitted) -> int:
    """`--seed`, or else the first block's that has one."""
    if fitted.settings.seed is not None:
        return fitted.settings.seed
    seeds = (getattr(block, "seed", None) for block in fitted.model.context.spec.blocks)
    return next((seed for seed in seeds if isinstance(seed, int)), 1)


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode("utf-8")).hexdigest()


def file_hashes(model: Model) -> dict[str, str]:
    """Includes and data files. A text's hash is of its characters in UTF-8, with plain newlines."""
    context = model.context
    included = {source.name: _hash(source.text) for source in context.spec.sources[1:]}
    return included | {table.name: table.sha256 for _, table, _ in context.evaluator.found.tables}


def describe_run(fitted: Fitted) -> dict[str, Any]:
    context = fitted.model.context
    spec, stock = context.spec, context.spec.stock
    illustrative = context.reason(stock.illustrative)
    return {
        "format": FORMAT,
        "stock": {
            "title": stock.origin.label,
            "model": stock.model,
            "file": spec.sources[0].name,
            "language": language_of(fitted),
            "years": [stock.years.first, stock.years.last],
            **(
                {"ages": [stock.ages.first, stock.ages.last], "plus_group": stock.ages.plus_group}
                if stock.ages
                else {}
            ),
            "numbers_unit": stock.numbers,
            "bundled_example": fitted.settings.bundled_example,
            "illustrative": illustrative
            and (illustrative.get(language_of(fitted)) or next(iter(illustrative.values()))),
            "illustrative_text": illustrative,
            "scenario": spec.scenario,
        },
        "provenance": {
            "version": __version__,
            "created": datetime.now(UTC).isoformat(timespec="seconds"),
            "seed": seed_of(fitted),
            "backend": fitted.objective.backend if fitted.objective else "numpy",
            "spec": _hash(spec.sources[0].text),
            "files": file_hashes(fitted.model),
            "overrides": list(spec.overrides),
            "scenario": spec.scenario,
            "sources": {source.name: source.text for source in spec.sources},
        },
        "inputs": {address: spell(formula) for address, formula in spec.formulas()},
        "data": _data(fitted),
    }


def _data(fitted: Fitted) -> list[dict[str, Any]]:
    """A table that is a whole entry of the `data` block is shown with its unit, and with any cell that was set."""
    context = fitted.model.context
    entries = context.block(context.spec.one(DataBlock))
    described = []
    for name, table, node in context.evaluator.found.tables:
        entry = entries.get(name)
        if entry is not None and _is_only_scaled(entry, node):
            node = entry
        values = labelled(fitted, node, start_value(node))
        described.append(
            {"name": name, "file": table.name, "sha256": table.sha256, "how": table.how, "table": values}
        )
    return described


def _is_only_scaled(entry: Node, table: Node) -> bool:
    core = unwrapped(entry)
    if core.attrs.get("patched"):
        return _is_only_scaled(core.args[2], table)
    return core is table or (
        core.op == "multiply" and unwrapped(core.args[0]) is table and not core.args[1].dims
    )


def describe_defaults(model: Model) -> list[dict[str, Any]]:
    return [
        {"address": address, "value": value, "description": description}
        for address, (value, description) in sorted(model.context.defaults.items())
    ]
