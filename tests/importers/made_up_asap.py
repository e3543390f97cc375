"""A made-up ASAP3 input file that uses nearly every option: 8 years, 4 ages, 2 fleets and 4 indices."""

import numpy as np

YEARS, AGES = np.arange(2001, 2009), np.arange(1, 5)


def _selectivity(by_age=(), logistic=(), double=()):
    unused = [[0, 0, 0, 0]]
    return np.array([*(by_age or unused * 4), *(logistic or unused * 2), *(double or unused * 4)], float)


def _index(rng, level, missed):
    values = np.where(np.isin(YEARS, missed), -999, level * rng.lognormal(0, 0.1, 8))
    shares = rng.dirichlet([30, 25, 15, 20], 8)
    return np.column_stack([YEARS, values, rng.uniform(0.2, 0.4, 8), shares, rng.integers(20, 40, 8)])


def _catch(rng, level, ages):
    return np.column_stack([rng.multinomial(300, ages, 8), level * rng.lognormal(0, 0.1, 8)])


def made_up(**changes):
    """The file's items in order. A list of arrays stands for one table to each fleet, block or index."""
    rng = np.random.default_rng(1)
    weights = [np.outer(rng.uniform(0.9, 1.1, 8), [0.3, 0.8, 1.4, 2.1]) * k for k in (1, 1.2, 0.7, 1.1)]
    items = {
        "years": 8,
        "first_year": 2001,
        "ages": 4,
        "fleets": 2,
        "blocks": 3,
        "indices": 4,
        "m": np.outer(rng.uniform(0.9, 1.1, 8), [0.4, 0.3, 0.25, 0.25]),
        "fecundity": 0,
        "spawning_time": 0.3,
        "maturity": np.tile([0.1, 0.6, 1, 1], (8, 1)),
        "weight_count": 4,
        "weights": weights,
        "pointers": [2, 3, 4, 3, 2, 3, 4, 1],
        "block_of": [np.array([1, 1, 1, 1, 2, 2, 2, 2]), np.array([3] * 8)],
        "block_form": [1, 2, 3],
        "block_selectivity": [
            _selectivity(by_age=[[0.2, 1, 0, 0], [0.6, 2, 2, 0.5], [1, -1, 1, 1], [0.9, 2, 1, 0.3]]),
            _selectivity(logistic=[[1.8, 2, 1, 0.5], [0.6, 3, 1, 0.5]]),
            _selectivity(double=[[1.5, 2, 1, 0.3], [0.5, -1, 0, 0], [3.5, 2, 1, 0.2], [0.7, 3, 1, 0.2]]),
        ],
        "fleet_first_age": [1, 2],
        "fleet_last_age": [4, 4],
        "reported_ages": [2, 3],
        "f_weighting": 1,
        "constants": 0,
        "release_mortality": [0.6, 0],
        "catch": [_catch(rng, 300, [0.1, 0.3, 0.25, 0.35]), _catch(rng, 100, [0.2, 0.4, 0.25, 0.15])],
        "discards": [_catch(rng, 12, [0.55, 0.4, 0.05, 0]), np.zeros((8, 5))],
        "released": [np.tile([0.6, 0.2, 0, 0], (8, 1)), np.zeros((8, 4))],
        "index_units": [2, 2, 1, 1],
        "index_age_units": [2, 2, 1, 2],
        "index_weight": [1, 1, 4, 2],
        "index_month": [4.5, 1, -1, 10],
        "index_fleet": [-1, -1, -1, 1],
        "index_form": [1, 1, 2, 2],
        "index_first_age": [1, 1, 2, 2],
        "index_last_age": [3, 4, 4, 4],
        "index_has_ages": [1, 1, 1, 0],
        "index_used": [1, 0, 1, 1],
        "index_selectivity": [
            _selectivity(by_age=[[0.5, 1, 0, 0], [1, -1, 0, 0], [0.8, 2, 1, 0.4], [0.3, -1, 0, 0]]),
            _selectivity(by_age=[[0.5, 1, 0, 0]] * 4),
            _selectivity(logistic=[[2, 2, 1, 0.3], [0.5, 2, 1, 0.3]]),
            _selectivity(logistic=[[2, 2, 3, 0.3], [0.5, -2, 0, 0]]),
        ],
        "index": [_index(rng, *own) for own in ((12, [2001, 2004]), (5, []), (3, []), (7, [2008]))],
        "first_f_phase": 1,
        "f_steps_phase": 2,
        "recruits_phase": 2,
        "first_numbers_phase": 3,
        "q_phase": 1,
        "q_steps_phase": 4,
        "scale_phase": 1,
        "steepness_phase": 4,
        "recruits_cv": [0.3, 0.3, 0.3, 0, 0.6, 0.6, 0.6, 0.6],
        "index_lambda": [1, 1, 2, 0.5],
        "catch_lambda": [1, 2],
        "discards_lambda": [0.5, 0],
        "catch_cv": rng.uniform(0.05, 0.1, (8, 2)),
        "discards_cv": np.tile([0.3, 0], (8, 1)),
        "catch_size": np.column_stack([[0, 40, 40, 40, 60, 60, 60, 60], [25] * 8]),
        "discards_size": np.tile([15, 0], (8, 1)),
        "first_f_lambda": [1, 0],
        "first_f_cv": [0.5, 1],
        "f_steps_lambda": [2, 0],
        "f_steps_cv": [0.4, 1],
        "first_numbers_lambda": 0.7,
        "first_numbers_cv": 0.8,
        "recruits_lambda": 1.5,
        "q_lambda": [1, 9, 0, 2],
        "q_cv": [0.6, 9, 1, 0.9],
        "q_steps_lambda": [1, 9, 2, 1],
        "q_steps_cv": [0.1, 9, 0.05, 0.2],
        "steepness_lambda": 1,
        "steepness_cv": 0.15,
        "scale_lambda": 0.5,
        "scale_cv": 0.7,
        "first_numbers_flag": 1,
        "first_numbers": [1000, 600, 350, 450],
        "first_f": [0.2, 0.1],
        "q": [0.01, 9, 0.002, 0.005],
        "scale_flag": 1,
        "scale": 1200,
        "steepness": 0.7,
        "max_f": 0.21,
        "ignore_guesses": 0,
        "project": 0,
        "directed": [1, 1],
        "final_year": 2011,
        "projection": np.array([[2009, 800, 1, 350, 1], [2010, -1, 5, 0.15, 1], [2011, -1, 5, 0.15, 1]]),
        "mcmc": 0,
        "mcmc_year": 0,
        "mcmc_draws": 500,
        "mcmc_thinning": 10,
        "mcmc_seed": 7,
        "agepro": 0,
        "agepro_first": 2001,
        "agepro_last": 2008,
        "export": 0,
        "test": -23456,
    }
    assert changes.keys() <= items.keys()
    return items | changes


def dat_text(items, title="Made up", names=("Trawl", "Line", "Spring", "Old", "Acoustic", "CPUE")):
    lines = ["# ASAP VERSION 3.0", f"# {title}"]
    for heading, value in items.items():
        several = isinstance(value, list) and value and isinstance(value[0], np.ndarray)
        for table in value if several else [value]:
            rows = [" ".join(f"{cell:.15g}" for cell in row) for row in np.atleast_2d(table)]
            lines += [f"# {heading}", *rows]
    return "\n".join([*lines, "###### FINIS ######", *(f"#${name}" for name in names)]) + "\n"


def dat_file(folder, text=None, **changes):
    path = folder / "made_up.dat"
    path.write_text(dat_text(made_up(**changes)) if text is None else text, encoding="utf-8")
    return path
