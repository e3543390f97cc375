"""Time to read a table at the usual size and at 10 and 100 times it, beside pandas on the same file.

python benchmarks/reading.py
"""

import random
import tempfile
import timeit
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from cbadsl.data.options import ReadOptions
from cbadsl.data.read import read_table

YEARS, AGES = 50, 12
SPANISH = {"sep": ";", "decimal": ",", "encoding": "cp1252"}
FORMATS = {
    "CSV": ("csv", pd.DataFrame.to_csv, pd.read_csv),
    "Spanish CSV": ("csv", partial(pd.DataFrame.to_csv, **SPANISH), partial(pd.read_csv, **SPANISH)),
    "spaces": ("dat", partial(pd.DataFrame.to_csv, sep=" "), partial(pd.read_csv, sep=r"\s+")),
    "xlsx": ("xlsx", pd.DataFrame.to_excel, partial(pd.read_excel, engine="calamine")),
}


def made_up_catch(seasons: int) -> pd.DataFrame:
    """Grows by seasons, so that the years stay those of a calendar."""
    generator = random.Random(1)
    index = pd.MultiIndex.from_product(
        [range(1970, 1970 + YEARS), range(1, seasons + 1)], names=["Año", "season"]
    )
    rows = [[round(generator.uniform(0, 5000), 2) for _ in range(AGES)] for _ in index]
    return (
        pd.DataFrame(rows, index, [f"age_{age}" for age in range(1, AGES + 1)]).reset_index().set_index("Año")
    )


def main(folder: Path) -> None:
    print(f"{'format':12} {'values':>7} {'ms':>8} {'µs a value':>11} {'x pandas':>9}")
    for name, (suffix, write, peer) in FORMATS.items():
        for scale in (1, 10, 100):
            frame, path = made_up_catch(scale), folder / f"catch.{suffix}"
            write(frame, path)
            ours = partial(read_table, path, ReadOptions(), {}, path.name)
            values = ours().values
            np.testing.assert_array_equal(values.reshape(-1, AGES), frame.iloc[:, 1:])
            took, peer_took = (min(timeit.repeat(f, number=1, repeat=5)) for f in (ours, partial(peer, path)))
            each = took * 1e6 / values.size
            print(f"{name:12} {values.size:7} {took * 1e3:8.1f} {each:11.1f} {took / peer_took:9.1f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
