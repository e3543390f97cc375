"""How often the `power-of-ten` audit finds a mistake: each value of the bundled stocks is multiplied in turn.

python benchmarks/audits.py
"""

from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from cbadsl.assessment.loading import load_model
from cbadsl.checks.data import spikes
from cbadsl.checks.data.audited_table import AuditedTable, audited_tables
from cbadsl.dimensions import Role

STOCKS = Path(__file__).resolve().parent.parent / "stocks"
FACTORS = (10, 1000)


def is_found(audited: AuditedTable, index: tuple[int, ...], factor: float) -> bool:
    """Whether the audit points at a value once it is multiplied by `factor`."""
    values = audited.values.copy()
    values[index] *= factor
    _, span = audited.table.locate(**audited.labels_at(index))
    return any(found.span == span for found in spikes.audit(replace(audited, values=values)))


def kind_of(audited: AuditedTable) -> str:
    """The row of the summary in which a table is counted."""
    if audited.counts_fish:
        return "numbers of fish"
    if audited.table.dim(Role.AGE):
        return "other tables by age"
    return "series"


def main() -> None:
    """Prints the share of mistakes that are found, for each kind of table and each factor."""
    tried: Counter[str] = Counter()
    found: Counter[tuple[str, int]] = Counter()
    for path in sorted(STOCKS.glob("*.stock")):
        for audited in audited_tables(load_model(path)):
            kind = kind_of(audited)
            for index in map(tuple, np.argwhere(audited.values > 0)):
                tried[kind] += 1
                found.update((kind, factor) for factor in FACTORS if is_found(audited, index, factor))
    for kind, count in tried.items():
        rates = "".join(f"   x{factor}: {found[kind, factor] / count:4.0%}" for factor in FACTORS)
        print(f"{kind:20} {count:5} values{rates}")


if __name__ == "__main__":
    main()
