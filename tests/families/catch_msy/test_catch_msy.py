import runpy
import statistics
import tracemalloc

import numpy as np
import pytest

from cbadsl.assessment.loading import load_model
from cbadsl.assessment.reporting import document_of
from cbadsl.backends.numpy.module import write_module
from cbadsl.estimation.settings import Settings
from cbadsl.families.catch_msy.ranges import Range
from cbadsl.families.catch_msy.viable_pairs import Pass, Sampler
from cbadsl.language.errors import InputError
from cbadsl.results.run import Results
from tests.helpers import STOCKS, assess, cbadsl, model_of, stock_results, value_of
from tests.report.examples import render

CORVINA = STOCKS / "corvina.stock"
# Made up.
SMALL = """
stock "Made up" { language = 1; model = catch_msy; years = 2001..2004 }
let landings = by year [100, 300, 200, 100] in t
catch_msy { catch = landings; resilience = medium; pairs = 20_000 }
"""


def limits(results):
    return [results["catch_msy"]["estimates"]["msy"][key] for key in ("value", "lower", "upper")]


def codes(results):
    return [warning["code"] for warning in results["warnings"]]


def on_fao_landings(reference, *overrides):
    table = (reference / "corvina_fao" / "corvina_1978_2014.csv").as_posix()
    landings = f'data.landings=read("{table}", column = "landings_t") in t'
    return assess(load_model(CORVINA, overrides=[landings, *overrides]))


# From a separate program, with 400,000 pairs; repeatable to about 1%.
@pytest.mark.parametrize(
    ("draws", "starts", "passes", "expected"),
    [
        ("uniform", "drawn", 1, (760, 509, 1135)),
        ("uniform", "any", 1, (816, 531, 1253)),
        ("uniform", "any", 2, (899, 612, 1320)),
        ("log", "drawn", 1, (733, 488, 1101)),
        ("log", "drawn", 2, (824, 571, 1190)),
        ("log", "any", 1, (778, 497, 1216)),
        ("log", "any", 2, (863, 570, 1305)),
    ],
)
def test_each_reading_on_fao_landings(reference, draws, starts, passes, expected):
    settings = {"draws": draws, "starts": starts, "passes": passes, "pairs": 400_000}
    results = on_fao_landings(reference, *(f"catch_msy.{key}={value}" for key, value in settings.items()))
    assert limits(results) == pytest.approx(expected, rel=0.015)


def test_the_reading_that_moves_most_with_the_seed(reference):
    """The second pass's highest k is the least of a few hundred pairs, so one run is not good to 1%.

    The lower limit runs from 593 to 616 t over these seeds; the separate program's one run gave 589 t.
    """
    reading = "catch_msy.draws=uniform", "catch_msy.starts=drawn", "catch_msy.pairs=400_000"
    runs = [limits(on_fao_landings(reference, *reading, f"catch_msy.seed={seed}")) for seed in range(1, 11)]
    misses = np.abs(np.array(runs) / (848, 589, 1219) - 1).max(axis=1)
    assert misses.min() < 0.01
    assert misses.max() < 0.05


def test_the_published_figures_on_fao_landings(reference):
    results = on_fao_landings(reference)
    assert limits(results) == pytest.approx([852, 556, 1303], rel=0.05)
    assert results["advice"][0]["catch"] == pytest.approx(556, rel=0.05)
    assert [figure["agrees"] for figure in results["published"][0]["figures"]] == [True] * 4


def test_the_made_up_landings_agree_with_every_printed_fact():
    results = stock_results("corvina")
    landings = dict(zip(results["catch_msy"]["year"], results["catch_msy"]["catch"], strict=True))
    assert (min(landings.values()), landings[2006]) == (537, 537)
    assert (max(landings.values()), landings[1993]) == (2150, 2150)
    assert statistics.median(landings.values()) == 950
    over = [year for year, catch in landings.items() if catch > 852]
    assert over == [*range(1978, 1999), 2000, 2001, 2004, 2009, 2011, 2012, 2014]
    assert landings[2014] <= 2150 / 2
    assert set(results["stock"]["illustrative_text"]) == {"en", "es"}


def test_the_advice_is_the_lower_limit_and_carries_the_caveat():
    results = stock_results("corvina")
    (advice,) = results["advice"]
    assert [advice[key] for key in ("year", "f", "risk", "catch")] == [2015, None, None, limits(results)[1]]
    assert codes(results) == ["under-half-k"]
    assert "assumed to end under it" in results["warnings"][0]["message"]
    assert "fit" not in results


def test_the_report_has_six_panels_and_the_caveat_in_its_summary():
    results = stock_results("corvina")
    chapters = document_of(Results.from_json(results)).chapters
    panels = [
        len(b.panels)
        for c in chapters
        for b in c.blocks
        if getattr(b, "name", "") == "catch_msy" and hasattr(b, "panels")
    ]
    assert panels == [6]
    assert "under half its unfished size" in str(chapters[0].blocks)
    page = render(results, language="es")["report.html"].decode()
    assert (
        page.index("inventados") < page.index("mitad de su tamaño virgen") < page.index("por encima de k/2")
    )


@pytest.mark.parametrize(("final", "said"), [("0.3..0.7", ["may be under"]), ("0.5..0.8", [])])
def test_the_caveat_follows_the_final_range(final, said):
    warnings = model_of(SMALL, f"catch_msy.final_depletion={final}").warnings
    assert len(warnings) == len(said)
    assert all(words in str(warning.message) for words, warning in zip(said, warnings, strict=True))


def plainly_viable(r, k, catches, starts, final):
    for start in starts:
        biomass = [start * k]
        for catch in catches:
            biomass.append(max(biomass[-1] + r * biomass[-1] * (1 - biomass[-1] / k) - catch, 0))
        if min(biomass) > 0 and max(biomass) <= k and final[0] <= biomass[-1] / k <= final[1]:
            return True
    return False


@pytest.mark.parametrize("final", [(0.01, 0.4), (0.4, 0.42), (0, 1), (0.8, 0.9)])
def test_the_short_cuts_keep_just_the_pairs_that_a_plain_loop_keeps(final):
    ranges = "catch_msy.initial_depletion=0.2..0.93", "catch_msy.final_depletion={}..{}".format(*final)
    sampler = Sampler(model_of(SMALL, *ranges), 1)
    generator = np.random.default_rng(1)
    r, k = generator.uniform(0.05, 2.9, 3000), generator.uniform(200, 2000, 3000)
    starts = [*np.linspace(0.2, 0.9, 15), 0.93]
    expected = [plainly_viable(*pair, [100, 300, 200, 100], starts, final) for pair in zip(r, k, strict=True)]
    assert 100 < sum(expected) < 2900
    assert sampler.viable(r, k, generator).tolist() == expected


def test_the_second_pass_ranges_by_hand():
    sampler, ranges = Sampler(model_of(SMALL), 1), (Range(0.2, 1), Range(300, 15_000))
    # The MSYs are 105, 157.5, 175 and 250, whose geometric mean is 164.
    r, k = np.array([0.21, 0.21, 0.5, 1]), np.array([2000, 3000, 1400, 1000.0])
    assert sampler.narrowed(Pass(*ranges, r, k)) == (Range(0.2, 1.2), Range(900, 2000))
    no_slow_pair = Pass(Range(0.1, 1), ranges[1], r, k)
    assert sampler.narrowed(no_slow_pair) == (Range(0.1, 1.2), Range(900, 3000))


def test_process_error_keeps_the_share_that_the_normal_curve_gives():
    # The surplus just replaces the catch at k/2, where an error is carried on unchanged. So the three
    # errors of two years add, and 68.3% of the trials end within sqrt(3) standard deviations.
    settings = {
        "catch": "125 t",
        "resilience": "none",
        "r": 0.5,
        "k": "1000 t",
        "initial_depletion": 0.5,
        "final_depletion": "0.5 * exp(-0.01 * sqrt(3))..0.5 * exp(0.01 * sqrt(3))",
        "process_sd": 0.01,
    }
    changes = (f"catch_msy.{key}={value}" for key, value in settings.items())
    results = assess(model_of(SMALL, "stock.years=2001..2002", "landings=0 t", *changes))
    assert [each["kept"] / 20_000 for each in results["catch_msy"]["passes"]] == pytest.approx(
        [0.683] * 2, abs=0.01
    )
    assert limits(results) == pytest.approx([125] * 3)


@pytest.mark.parametrize(
    ("landings", "resilience", "r", "initial", "final"),
    [
        ("[100, 300, 200, 150]", "very_low", (0.015, 0.1), (0.5, 0.9), (0.01, 0.4)),
        ("[150, 300, 200, 151]", "low", (0.05, 0.5), (0.3, 0.6), (0.3, 0.7)),
        ("[0, 300, 0, 0]", "medium", (0.2, 1), (0.5, 0.9), (0.01, 0.4)),
        ("[300, 200, 200, 300]", "high", (0.6, 1.5), (0.3, 0.6), (0.3, 0.7)),
    ],
)
def test_default_ranges_follow_martell_and_froese_and_are_listed(landings, resilience, r, initial, final):
    results = assess(
        model_of(SMALL, f"landings=by year {landings} in t", f"catch_msy.resilience={resilience}")
    )
    ranges = {name: (span["lower"], span["upper"]) for name, span in results["catch_msy"]["ranges"].items()}
    assert ranges == {"r": r, "k": (300, 15_000), "initial_depletion": initial, "final_depletion": final}
    assert {f"catch_msy.{name}" for name in ranges} <= {entry["address"] for entry in results["defaults"]}


def test_a_further_condition_and_another_rule_of_advice():
    one_pass = "catch_msy.passes=1"
    plain = assess(model_of(SMALL, one_pass))["catch_msy"]["passes"][0]
    changes = "catch_msy.keep_if=trial.k > 1000 t", "catch_msy.advised_catch=0.5 * msy"
    results = assess(model_of(SMALL, one_pass, *changes))
    large = [k for k in plain["sample"]["k"] if k > 1000]
    assert results["catch_msy"]["passes"][0]["sample"]["k"][: len(large)] == large
    assert results["advice"][0]["catch"] == pytest.approx(limits(results)[0] / 2)


def test_a_condition_over_years_must_hold_in_each():
    fixed = "catch_msy.initial_depletion=0.9", "catch_msy.k=1000 t", "catch_msy.final_depletion=0..1"
    for years, kept in (("2001..2002", 1), ("2001..2003", 0)):
        model = model_of(SMALL, *fixed, f"catch_msy.keep_if=trial.depletion[{years}] > 0.7")
        assert value_of(model, "trial.kept") == kept


def test_the_seed_alone_decides_the_numbers():
    def run(*overrides, seed=None):
        model = model_of(SMALL, "catch_msy.process_sd=0.05", *overrides)
        return assess(model, Settings(seed=seed))["catch_msy"]

    assert run() == run()
    assert run(seed=2) == run("catch_msy.seed=2")
    assert run(seed=2)["estimates"] != run()["estimates"]


@pytest.mark.parametrize(
    ("k", "why"), [("100 t..200 t", "100% collapsed"), ("1e6 t..2e6 t", "100% ended over it")]
)
def test_no_pair_kept_is_a_failure_that_says_why(k, why):
    results = assess(model_of(SMALL, f"catch_msy.k={k}"))
    assert results["failure"]["code"] == "no-viable-pairs"
    assert "kept 0 of 20,000" in results["failure"]["message"]
    assert "advice" not in results
    assert why in render(results)["report.html"].decode()


def test_few_pairs_kept_is_a_warning():
    results = assess(model_of(SMALL, "catch_msy.pairs=300"))
    assert "few-viable-pairs" in codes(results)
    assert results["advice"][0]["catch"] > 0


def test_memory_is_that_of_a_chunk():
    model = load_model(CORVINA, overrides=["catch_msy.pairs=500_000", "catch_msy.passes=1"])
    tracemalloc.start()
    assess(model)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    every_biomass = 500_000 * 37 * 8
    assert peak < every_biomass / 4


@pytest.mark.parametrize(
    ("change", "code"),
    [
        ("landings=by year [0, 0, 0, 0] in t", "bad-value"),
        ("landings=by year [1, missing, 1, 1] in t", "missing-value"),
        ("landings=by year [1, -2, 1, 1] in t", "out-of-range"),
        ("catch_msy.catch=estimate(5 t)", "misplaced"),
        ("catch_msy.resilience=none", "missing-key"),
        ("catch_msy.resilience=mediun", "bad-value"),
        ("catch_msy.r=0.1..0.3", "bad-argument"),
        ("catch_msy.k=1000..5000", "unit-mismatch"),
        ("catch_msy.k=0 t..5000 t", "out-of-range"),
        ("catch_msy.k=5000 t..1000 t", "bad-value"),
        ("catch_msy.k=5000 t..", "bad-value"),
        ('catch_msy.k="large"', "bad-value"),
        ("catch_msy.final_depletion=10..40", "out-of-range"),
        ("catch_msy.keep_if=trial.r", "bad-value"),
        ("catch_msy.keep_if=msy > 1 t", "bad-value"),
        ("catch_msy.advised_catch=trial.msy", "misplaced"),
    ],
)
def test_bad_input_is_refused_at_its_place(change, code):
    with pytest.raises(InputError) as raised:
        model_of(SMALL, change)
    assert raised.value.problems[0].code == code
    assert raised.value.problems[0].span is not None


def test_a_published_figure_cannot_be_one_trials():
    with pytest.raises(InputError, match="single trial"):
        model_of(SMALL + 'published "A note" { trial.msy = 100 t }')


def test_the_compiled_module_runs_trials_by_itself(tmp_path):
    module = tmp_path / "model.py"
    module.write_text(write_module(model_of(SMALL)).source, encoding="utf-8")
    pairs = {"trial.r": 0.5, "trial.k": [400, 1000, 5000], "trial.initial_depletion": 0.5}
    found = runpy.run_path(str(module))["assess"](pairs)
    assert found["trial.biomass"][:3, 1] == pytest.approx([500, 525, 349.6875])
    assert found["trial.kept"].tolist() == [0, 1, 0]


def test_the_starter_is_checked_and_evaluated(tmp_path):
    starter = STOCKS / "starters" / "catch_msy.stock"
    assert cbadsl("check", starter, cwd=tmp_path).returncode == 0
    (tmp_path / "pair.txt").write_text("trial.r = 0.4\ntrial.k = 20000\n", encoding="utf-8")
    done = cbadsl("eval", starter, "--at", "pair.txt", cwd=tmp_path)
    assert ["trial.msy", "2000.000000"] in [line.split() for line in done.stdout.splitlines()]
