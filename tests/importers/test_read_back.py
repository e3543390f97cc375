"""Whatever an importer writes is read back as the same numbers. CBADSL_FUZZ=100 tries a hundred times as many."""

import numpy as np
import pytest

from tests.fuzz.mutations import seeds
from tests.importers import made_up_lowestoft as made
from tests.importers import made_up_sam
from tests.importers.made_up_asap import dat_file, made_up
from tests.importers.support import imported, state_at

# Each draws numbers that a reader of tables could take for something else.
STYLES = {
    "thousands marks": lambda rng, shape: rng.integers(1000, 999_999, shape) / 1000,
    "a few with two decimals": lambda rng, shape: (rng.integers(1000, 99_999, shape) // 5 * 5) / 1000,
    "years": lambda rng, shape: rng.integers(1995, 2015, shape),
    "years in order": lambda rng, shape: 2001 + np.indices(shape).sum(axis=0),
    "ages in order": lambda rng, shape: 1 + np.indices(shape)[-1],
    "codes for a missing value": lambda rng, shape: rng.choice([9, 99, 999, 9999, 99999], shape),
    "dates of a spreadsheet": lambda rng, shape: rng.integers(36_000, 46_000, shape),
    "a last row of totals": lambda rng, shape: with_totals(rng.integers(1, 50, shape), axis=0),
    "a last column of totals": lambda rng, shape: with_totals(rng.integers(1, 50, shape), axis=-1),
    "exponents": lambda rng, shape: rng.integers(1, 9999, shape) * 10.0 ** rng.integers(-20, 20, shape),
    "ten digits": lambda rng, shape: rng.integers(10**9, 10**10, shape) / 10.0 ** rng.integers(0, 12),
    "one number": lambda rng, shape: np.full(shape, rng.choice([1.234, 2005, 1e-7])),
    "one row": lambda rng, shape: np.broadcast_to(rng.integers(1000, 9999, shape[-1]) / 1000, shape),
}


def with_totals(values, axis):
    parts = np.delete(values, -1, axis)
    return np.concatenate([parts, parts.sum(axis, keepdims=True)], axis) if parts.size else values


def drawn(rng, *shape):
    values = STYLES[rng.choice(list(STYLES))](rng, shape)
    return np.vectorize(lambda value: float(f"{value:.10g}"))(values)


def with_gaps(rng, values):
    """Some cells, whole years and whole ages are 0 or unknown. Two years and one age are left whole."""
    gaps = values.copy()
    for code in (0, -1):
        gaps[rng.random(values.shape) < rng.choice([0, 0.2])] = code
        gaps[rng.random(len(values)) < rng.choice([0, 0.4])] = code
        gaps[:, rng.random(values.shape[1]) < rng.choice([0, 0.4])] = code
    kept = np.ix_(rng.choice(len(values), 2, replace=False), [rng.integers(values.shape[1])])
    gaps[kept] = values[kept]
    return gaps


def assert_same(model, expected, seed):
    value = state_at(model, model.start)[1]
    for formula, written in expected.items():
        found = np.broadcast_to(value(formula), written.shape)
        wanted = np.where(written < 0, np.nan, written)
        assert found == pytest.approx(wanted, rel=1e-14, abs=0, nan_ok=True), (seed, formula)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_lowestoft_tables_are_read_back(tmp_path):
    for seed, _ in seeds(30):
        rng = np.random.default_rng(seed)
        first_year, first_age = rng.choice([1, 1999, 2001]), rng.integers(3)
        years, ages = rng.integers(3, 9), rng.integers(3, 7)
        last_year, last_age = first_year + years - 1, first_age + ages - 1
        tables = {name: drawn(rng, years, ages) for name in ("cn", "cw", "sw", "nm", "mo")}
        tables["cn"] = with_gaps(rng, tables["cn"])
        tables["mo"] = np.minimum(tables["mo"], 1)
        heading = f"Made up\n1 2\n{first_year} {last_year}\n{first_age} {last_age}\n1\n"
        texts = {f"{name}.dat": heading + made.rows(values) for name, values in tables.items()}

        late, young = rng.integers(years - 1), rng.integers(ages)
        survey = with_gaps(rng, drawn(rng, years - late, ages - young))
        eggs = with_gaps(rng, drawn(rng, years, 1))
        texts["survey.dat"] = (
            f"Made up\n102\nSpring\n{first_year + late} {last_year}\n1 1 0 0\n{first_age + young} {last_age}\n"
            + made.rows(np.insert(survey, 0, 1, axis=1))
            + f"Eggs\n{first_year} {last_year}\n1 1 0 0\n-1 -1\n"
            + made.rows(np.insert(eggs, 0, 1, axis=1))
        )
        model, _ = imported(made.write(tmp_path, texts), tmp_path)
        expected = {
            "catch_at_age / 1 thousands": tables["cn"],
            "growth.catch / 1 kg": tables["cw"],
            "growth.stock / 1 kg": tables["sw"],
            "mortality.natural": tables["nm"],
            "maturity.at_age": tables["mo"],
            f"spring_index[year = {first_year + late}.., age = {first_age + young}..]": survey,
            "eggs_index": eggs[:, 0],
        }
        assert_same(model, expected, seed)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_asap_tables_are_read_back(tmp_path):
    for seed, _ in seeds(8):
        rng = np.random.default_rng(seed)
        items = made_up(weights=[drawn(rng, 8, 4) for _ in range(4)], m=drawn(rng, 8, 4))
        items["catch"][0] = drawn(rng, 8, 5)
        items["catch_cv"] = drawn(rng, 8, 2)
        items["index"][2][:, 1:2] = with_gaps(rng, drawn(rng, 8, 1))
        index = items["index"][2][:, 1]
        model, _ = imported(dat_file(tmp_path, **items), tmp_path)
        expected = {
            "growth.stock / 1 kg": items["weights"][0],
            "trawl.weight / 1 kg": items["weights"][1],
            "mortality.natural": items["m"],
            "trawl_landings / 1 t": items["catch"][0][:, -1],
            # ASAP fits no index of 0.
            "acoustic_index": np.where(index > 0, index, -1),
        }
        assert_same(model, expected, seed)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_sam_tables_are_read_back(tmp_path):
    for seed, _ in seeds(6):
        rng = np.random.default_rng(seed)
        catch, spring, autumn = (with_gaps(rng, drawn(rng, *shape)) for shape in ((12, 5), (12, 4), (8, 4)))
        weights = drawn(rng, 12, 5)
        texts = {
            "cn.dat": made.table(2, 1, catch),
            "sw.dat": made.table(4, 1, weights),
            "survey.dat": made_up_sam.surveys(spring, autumn),
        }
        model, _ = imported(made_up_sam.write(tmp_path, texts), tmp_path)
        expected = {
            "catch_at_age / 1 thousands": catch,
            "growth.stock / 1 kg": weights,
            "spring_index[age = 1..4]": spring,
            "autumn_index[year = 2005.., age = 2..]": autumn,
        }
        assert_same(model, expected, seed)
