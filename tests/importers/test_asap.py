"""A made-up ASAP file, against ASAP's equations worked out apart from cbadsl."""

import numpy as np
import pytest

from cbadsl.estimation.fitted import fit_model
from tests.importers.asap_by_hand import ByHand, form_rows
from tests.importers.made_up_asap import dat_file, dat_text, made_up
from tests.importers.support import imported, refusal, state_at


def by_hand(items, value):
    """Takes nothing from the model but the values of its parameters."""
    parts = ("a50", "width", "fall_a50", "fall_width")
    linked = form_rows(2, items["index_selectivity"][3])[:, 0]
    p = {
        "f": np.array([value("trawl.f") * np.ones(8), value("line.f") * np.ones(8)]),
        "blocks": [
            value("block_1"),
            *([value(f"block_{n}_{part}") for part in parts[: 2 * n - 2]] for n in (2, 3)),
        ],
        "indices": [
            value("spring.selectivity"),
            None,
            [value(f"acoustic_{part}") for part in parts[:2]],
            linked,
        ],
        "q": [
            value("spring_q * 1 thousands"),
            None,
            value("acoustic_q * 1 t"),
            value("cpue_q * 1 t") if items["index_lambda"][3] else items["q"][3],
        ],
        "first_numbers": value("initial_state.numbers") / 1000,
        "deviations": value("recruitment.deviations") if items["recruits_phase"] > 0 else np.zeros(8),
        "scale": value("r0") / 1000 if items["scale_flag"] else value("ssb0"),
        "steepness": value("steepness"),
    }
    return ByHand(items, p)


def with_cell(name, table, where, value):
    tables = made_up()[name]
    tables[table][where] = value
    return {name: tables}


VARIANTS = {
    "as it is": {},
    "constants": {"constants": 1},
    "the other flags": {
        "constants": 1,
        "fecundity": 1,
        "first_numbers_flag": 2,
        "scale_flag": 0,
        "scale": 4000,
    },
    "fixed": dict.fromkeys(
        ("f_steps_phase", "recruits_phase", "first_numbers_phase", "q_steps_phase", "steepness_phase"), -1
    ),
    "no catch, F free": with_cell("catch", 1, ([0, 4, 5], -1), 0) | {"index_lambda": [1, 1, 2, 0]},
    "no catch, F held": with_cell("catch", 0, (3, -1), 0) | {"release_mortality": [0, 0], "constants": 1},
    "an age that is never caught": with_cell(
        "block_selectivity", 0, [0, 2], [[0, -1, 0, 0], [0.8, -1, 0, 0]]
    ),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_the_objective_is_asaps_at_any_parameters(tmp_path, variant):
    model, notes = imported(dat_file(tmp_path, **VARIANTS[variant]), tmp_path)
    constant = float(notes.partition("Add ")[2].split()[0])
    rng = np.random.default_rng(2)
    moves = rng.uniform(-0.1, 0.1, len(model.start))
    components, value = state_at(model, np.where(model.start == 0, moves, model.start * (1 + moves)))
    expected = by_hand(made_up(**VARIANTS[variant]), value)
    assert value("ssb") == pytest.approx(expected.ssb, rel=1e-12)
    # The note gives four decimals, and ASAP's 0.00001 t is left out beside larger catches.
    assert sum(components.values()) + constant == pytest.approx(expected.objective(), abs=2e-4)


def test_starts_phases_and_bounds_are_asaps(tmp_path):
    model, _ = imported(dat_file(tmp_path), tmp_path)
    found = {
        p.address: (p.start.size, p.phase, *(float(x.flat[0]) for x in (p.start, p.lower, p.upper)))
        for p in model.parameters
    }
    expected = {
        "r0": (1, 1, 1200, np.exp(-1), np.inf),
        "steepness": (1, 4, 0.7, 0.20001, 1),
        "recruitment.deviations": (8, 2, 0, -15, 15),
        "initial_state.numbers": (3, 3, 0, -15, 15),
        "fleet.line.f": (1, 1, 0.1, np.exp(-15), np.exp(2)),
        "line_f_steps": (7, 2, 0, -15, 15),
        "block_2_width": (1, 3, 0.6, 0, 4),
        "acoustic_q": (1, 1, 0.002, np.exp(-30), np.exp(5)),
        "cpue_q_steps[2002..2007]": (6, 4, 0, -15, 15),
    }
    for address, own in expected.items():
        assert found[address] == pytest.approx(own), address
    # Curve 2, recruits 8, first year 3, F 16, selectivity 8 + 4, q 3 and its steps 5 + 7 + 6.
    assert len(model.start) == 62


def test_a_fleet_with_years_of_no_catch_converges(tmp_path):
    model, _ = imported(dat_file(tmp_path, **VARIANTS["no catch, F free"]), tmp_path)
    fitted = fit_model(model)
    assert fitted.fit.converged
    assert (fitted.value(model.quantity("line.f")) > 0).tolist() == [0, 1, 1, 1, 0, 0, 1, 1]


def test_what_is_not_carried_over_is_named(tmp_path):
    rules = np.array([[2009, -1, 4, 0, 1], [2010, -1, 2, 0.35, 1], [2011, -1, 3, 0, 1]])
    changes = {"project": 1, "projection": rules, "directed": [1, 0], "f_weighting": 3, "mcmc": 1}
    changes |= {"ignore_guesses": 1, "discards_lambda": [0, 0], "block_of": [np.ones(8), np.full(8, 3)]}
    path = dat_file(tmp_path, **changes)
    _, notes = imported(path, tmp_path)
    for words in (
        "The index `old`",
        "not directed: line",
        "rules from 2010 on",
        "thinning",
        "Ignore Guesses",
        "`trawl_discards`, whose lambda is 0",
        "no fleet uses: 2",
        "The ages of `cpue`",
        "parameters of `cpue`",
        "In `trawl_discards_ages`",
    ):
        assert words in notes


@pytest.mark.parametrize(
    ("heading", "damage", "code", "blamed"),
    [
        ("maturity", lambda rows: [rows[0], "0.1 0.6 1", *rows[2:]], "ragged-row", 2),
        ("maturity", lambda rows: [rows[0], "0.1 0.6 1 1 1", *rows[2:]], "ragged-row", 2),
        ("maturity", lambda rows: ["0,1 0,6 1 1", *rows[1:]], "not-a-number", 1),
        ("maturity", lambda rows: ["0.1 nan 1 1", *rows[1:]], "not-a-number", 1),
        ("maturity", lambda rows: rows[1:], "shifted", 8),
        ("maturity", lambda rows: rows[:1] + rows, "ragged-row", 9),
        ("maturity", lambda rows: rows[:3], "shifted", 4),
        ("pointers", lambda rows: ["2 3 4 3 2 3 5 1", *rows[1:]], "out-of-range", 1),
        ("index", lambda rows: [rows[0], rows[2], rows[1], *rows[3:]], "out-of-range", 2),
        ("catch", lambda rows: [rows[0], "1 2 -3 4 300", *rows[2:]], "out-of-range", 2),
        ("steepness", lambda rows: ["1.2", *rows[1:]], "out-of-range", 1),
        ("test", lambda rows: ["0", *rows[1:]], "out-of-range", 1),
    ],
)
def test_damage_is_refused_at_its_line(tmp_path, heading, damage, code, blamed):
    lines = dat_text(made_up()).splitlines()
    start = lines.index(f"# {heading}") + 1
    end = next(n for n in range(start, len(lines)) if lines[n].startswith("#"))
    path = dat_file(tmp_path, "\n".join([*lines[:start], *damage(lines[start:end]), *lines[end:]]))
    problem = refusal(path)[0]
    assert (problem.code, problem.span.source.name, problem.span.line) == (code, str(path), start + blamed)


def test_a_file_that_is_cut_short_is_refused_at_its_end(tmp_path):
    lines = dat_text(made_up()).splitlines()[:15]
    (problem,) = refusal(dat_file(tmp_path, "\n".join(lines)))
    assert (problem.code, problem.span.line) == ("truncated", 15)
