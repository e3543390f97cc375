"""Lays the outside data of the peers' examples beside our own files of those models."""

import shutil
from pathlib import Path

import numpy as np

from cbadsl.importers.asap.reader import read_dat
from cbadsl.language.encoding import read_source

HERE = Path(__file__).parent


def write_table(path, first_year, rows):
    """A table by year, or by year and by age from 1. A NaN is an empty cell."""
    rows = np.asarray(rows, dtype=float)
    header = "value" if rows.ndim == 1 else ",".join(map(str, range(1, rows.shape[1] + 1)))
    lines = [f"year,{header}"]
    for year, row in enumerate(rows.reshape(len(rows), -1), first_year):
        lines.append(",".join([str(year), *("" if np.isnan(cell) else repr(float(cell)) for cell in row)]))
    path.write_text("\n".join(lines) + "\n")


def cod_tables(reference):
    """By name, the first year and the rows of each of the cod's tables. What is not above zero is missing."""
    folder = reference / "lowestoft" / "nscod"
    tables = {
        name: (1963, np.loadtxt(folder / f"{name}.dat", skiprows=5))
        for name in ("cn", "cw", "sw", "mo", "nm")
    }
    lines = [line.split() for line in (folder / "survey.dat").read_text().splitlines()[2:] if line.strip()]
    for name in ("survey1", "survey2"):
        first, last = map(int, lines[1])
        rows = np.array(lines[4 : 5 + last - first], dtype=float)
        tables[name] = (first, np.where(rows[:, 1:] > 0, rows[:, 1:] / rows[:, :1], np.nan))
        lines = lines[5 + last - first :]
    return tables


def cod(reference, folder):
    for name, (first_year, rows) in cod_tables(reference).items():
        write_table(folder / f"{name}.csv", first_year, rows)
    return Path(shutil.copy(HERE / "cod.stock", folder))


def yellowtail(reference, folder):
    dat = read_dat(read_source(reference / "wham_yellowtail" / "ex1_SNEMAYT.dat"))
    catch = dat.fishery.catch[0].values
    tables = {
        "m": dat.biology.natural_mortality.values,
        "maturity": dat.biology.maturity,
        "catch_weight": dat.biology.weight_matrices[0].values,
        "spawning_weight": dat.biology.weight_matrices[2].values,
        "landings": catch[:, -1],
        "catch_ages": _samples(catch[:, :-1]),
    }
    for name, index in zip(("spring", "fall"), dat.indices.data, strict=True):
        tables[name] = index.values[:, 1]
        tables[f"{name}_ages"] = _samples(index.values[:, 3:-1])
    for name, rows in tables.items():
        write_table(folder / f"{name}.csv", 1973, rows)
    return Path(shutil.copy(HERE / "yellowtail.stock", folder))


def _samples(numbers):
    """WHAM leaves out a year with fewer than two ages."""
    return np.where(((numbers > 0).sum(1) >= 2)[:, None], numbers, np.nan)


def albacore(reference, folder):
    shutil.copy(reference / "polacheck" / "SAA.csv", folder)
    return Path(shutil.copy(HERE / "albacore.stock", folder))


def hake(reference, folder, name):
    for table in (reference / "inidep_southern_hake").glob("*.csv"):
        shutil.copy(table, folder)
    return Path(shutil.copy(HERE / f"hake_{name}.stock", folder))
