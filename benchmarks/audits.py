"""How often the `power-of-ten` audit finds a slip: each value of the bundled stocks is multiplied in turn.

python benchmarks/audits.py
"""

from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from cbadsl.assessment.loading import load_model
from cbadsl.checks.data import spikes
from cbadsl.checks.data.subjects import Subject, subjects

STOCKS = Path(__file__).resolve().parent.parent / "stocks"
FACTORS = (10, 1000)


def is_found(subject: Subject, index: tuple[int, ...], factor: float) -> bool:
    values = subject.values.copy()
    values[index] *= factor
    _, span = subject.table.locate(**subject.labels_at(index))
    return any(found.span == span for found in spikes.audit(replace(subject, values=values)))


def main() -> None:
    tried: Counter[str] = Counter()
    found: Counter[tuple[str, int]] = Counter()
    for path in sorted(STOCKS.glob("*.stock")):
        for subject in subjects(load_model(path)):
            dims = subject.table.dims
            kind = (
                "numbers of fish"
                if subject.counts_fish
                else "other tables by age"
                if "age" in dims
                else "series"
            )
            for index in map(tuple, np.argwhere(subject.values > 0)):
                tried[kind] += 1
                found.update((kind, factor) for factor in FACTORS if is_found(subject, index, factor))
    for kind, count in tried.items():
        rates = "".join(f"   x{factor}: {found[kind, factor] / count:4.0%}" for factor in FACTORS)
        print(f"{kind:20} {count:5} values{rates}")


if __name__ == "__main__":
    main()
