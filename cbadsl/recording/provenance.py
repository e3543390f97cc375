"""The sections of the results that say what was run."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from datetime import UTC, datetime

from cbadsl._version import __version__
from cbadsl.elaboration import context
from cbadsl.estimation.fitted import Fitted
from cbadsl.graph.node import Elementwise, Node, postorder, unwrapped
from cbadsl.graph.operators import Operator
from cbadsl.graph.values import start_value
from cbadsl.language.spelling import spell
from cbadsl.model.model import Model
from cbadsl.recording.encoding import labelled
from cbadsl.results.provenance import DataTable, Default, Provenance, StockDescription
from cbadsl.results.run import FORMAT, Results
from cbadsl.spec.blocks.population import SpawningBlock
from cbadsl.spec.blocks.stock import DataBlock

_DEFAULT_SEED = 1


def seed_of(fitted: Fitted) -> int:
    """The seed of the run: `--seed`, or else that of the first block that has one."""
    if fitted.settings.seed is not None:
        return fitted.settings.seed
    for block in fitted.model.spec.blocks:
        seed = getattr(block, "seed", None)
        if isinstance(seed, int):
            return seed
    return _DEFAULT_SEED


def describe_run(fitted: Fitted) -> Results:
    """The results with their first sections: the stock, its files, its formulas and its data."""
    spec = fitted.model.spec
    return Results(
        format=FORMAT,
        stock=_stock(fitted),
        provenance=_provenance(fitted),
        inputs={address: spell(formula) for address, formula in spec.formulas()},
        data=_data_tables(fitted),
    )


def _stock(fitted: Fitted) -> StockDescription:
    spec = fitted.model.spec
    stock = spec.stock
    language = fitted.language
    reasons = fitted.model.formulas.reason(stock.illustrative)
    # The block is refused without a title.
    assert stock.origin.label is not None
    reason = None
    if reasons:
        reason = reasons.get(language) or next(iter(reasons.values()))
    return StockDescription(
        title=stock.origin.label,
        model=stock.model,
        file=spec.sources[0].name,
        language=language,
        years=[stock.years.first, stock.years.last],
        ages=[stock.ages.first, stock.ages.last] if stock.ages else None,
        plus_group=stock.ages.plus_group if stock.ages else None,
        numbers_unit=stock.numbers,
        spawning_unit=next((block.unit for block in spec.all(SpawningBlock)), None),
        bundled_example=fitted.settings.bundled_example,
        illustrative=reason,
        illustrative_text=reasons,
        scenario=spec.scenario,
    )


def _provenance(fitted: Fitted) -> Provenance:
    spec = fitted.model.spec
    return Provenance(
        version=__version__,
        created=datetime.now(UTC).isoformat(timespec="seconds"),
        seed=seed_of(fitted),
        backend=fitted.objective.backend if fitted.objective else "numpy",
        spec=_hash(spec.sources[0].text),
        files=_file_hashes(fitted.model),
        overrides=list(spec.overrides),
        scenario=spec.scenario,
        sources={source.name: source.text for source in spec.sources},
    )


def _hash(text: str) -> str:
    """The SHA-256 of a text's characters in UTF-8. Its newlines were made plain when it was read."""
    return hashlib.sha256(text.encode("utf-8")).hexdigest()


def _file_hashes(model: Model) -> dict[str, str]:
    """The hash of each included file and each data file."""
    hashes = {source.name: _hash(source.text) for source in model.spec.sources[1:]}
    for read in model.tables:
        hashes[read.table.name] = read.table.sha256
    return hashes


def _data_tables(fitted: Fitted) -> list[DataTable]:
    """Each table that was read.

    One that is an entry of the `data` block, or a piece of one, is shown with its unit, and with any cell that was overridden.
    """
    model = fitted.model
    entries = model.formulas.block(model.spec.one(DataBlock))
    tables = []
    for name, table, node in model.tables:
        node = _with_its_unit(node, entries.node_or_none(name.split("[")[0]))
        values = labelled(fitted, node, start_value(node))
        tables.append(
            DataTable(name=name, file=table.name, sha256=table.sha256, how=list(table.how), table=values)
        )
    return tables


def _with_its_unit(table: Node, entry: Node | None) -> Node:
    """The outermost part of an entry of the `data` block that is this table and no more; failing that, the table."""
    if entry is None:
        return table
    for part in reversed(postorder([entry])):
        if _is_only_scaled(part, table):
            return part
    return table


def _is_only_scaled(entry: Node, table: Node) -> bool:
    """Whether an entry is the table itself or the table times one number, apart from overridden cells."""
    core = unwrapped(entry)
    if isinstance(core.operation, Elementwise) and core.operation.is_patch:
        _, _, as_in_the_file = core.args
        return _is_only_scaled(as_in_the_file, table)
    if core.operator is Operator.MULTIPLY:
        scaled, factor = core.args
        if unwrapped(scaled) is table and not factor.dims:
            return True
    return core is table


def describe_defaults(defaults: Mapping[str, context.Default]) -> list[Default]:
    """The defaults that were used, in the order of their addresses."""
    described = []
    for address in sorted(defaults):
        formula, description = defaults[address]
        described.append(Default(address=address, value=formula, description=description))
    return described
