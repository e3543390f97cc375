"""What must hold of any population."""

import re

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from cbadsl.backends.numpy.model import NumpyModel
from cbadsl.equivalence import compare
from cbadsl.strategies import stocks
from tests.helpers import assess, model_of
from tests.laws.support import assert_same_numbers, examples, numbers_in, values_of


def whole_stocks(**kinds):
    """Catch-at-age stocks with no sexes, areas or seasons. test_divisions.py has the laws of the others."""
    return stocks("catch_at_age", **kinds).filter(lambda text: "lengths =" not in text)


def listed(values):
    return f"[{', '.join(map(repr, values.tolist()))}]"


def by_year_and_age(model, values):
    rows = zip(model.axes.year.labels, values, strict=True)
    return f"by year {{ {'; '.join(f'{year} = {listed(row)}' for year, row in rows)} }}"


def without_process_error(text):
    return re.sub(r"^  survival_deviations = .*\n", "", text, flags=re.MULTILINE)


def with_north_halved(text):
    block = re.search(r"^fleet north \{\n.*?^\}\n", text, re.DOTALL | re.MULTILINE)[0]
    half = re.sub(r"^(  (?:f|takes) = )(.*)$", r"\1(\2) / 2", block, flags=re.MULTILINE)
    twin = re.sub(r"^  (\w+) = .*$", r"  \1 = north.\1", half, flags=re.MULTILINE).replace(
        "fleet north", "fleet twin"
    )
    rest = re.sub(r"north\.(yield|catch)", r"(north.\1 + twin.\1)", text.replace(block, half))
    # The two halves share north's part of an allocation.
    rest = re.sub(r"^  north = (.*)$", r"  north = \1 / 2\n  twin = \1 / 2", rest, flags=re.MULTILINE)
    return rest + twin


@examples(5)
@given(whole_stocks(fitted=False, advice=True))
def test_one_fleet_gives_the_advice_of_two_half_fleets(text):
    whole, halves = (assess(model_of(own)) for own in (text, with_north_halved(text)))
    assert halves.get("failure", {}).get("code") == whole.get("failure", {}).get("code")
    expected, found = (
        {
            path: x
            for path, x in numbers_in(own, ["series", "reference_points", "advice", "projection"]).items()
            if "by_fleet" not in path
        }
        for own in (whole, halves)
    )
    assert_same_numbers(found, expected)


@examples(5)
@given(whole_stocks(fitted=True).filter(lambda text: "fleet north {\n  f =" in text))
def test_one_fleet_fits_as_two_half_fleets_do(text):
    verdict = compare(model_of(text), model_of(with_north_halved(text)), cases=30)
    assert verdict.finding == "no difference found", [str(x) for x in verdict.differences[0].statements]


@examples(10)
@given(
    whole_stocks(fitted=False, advice=False),
    st.sampled_from(["beverton_holt", "ricker"]),
    st.integers(21, 99),
)
def test_an_unfished_stock_with_ages_stays_at_equilibrium(text, curve, steepness):
    idle = re.sub(r"^  (f|takes) = .*$", r"  \1 = 0", text, flags=re.MULTILINE)
    (natural,) = values_of(model_of(text), "(natural_mortality + 0 * age + 0 * year)[year = first_year]")
    model = model_of(
        without_process_error(idle),
        f"mortality.natural={listed(natural)}",
        "initial_state.numbers=unfished(120 thousands)",
        f"recruitment.curve={curve}_steepness({steepness}%, recruits = 120 thousands)",
        "recruitment.deviations=none",
        "recruitment.bias_correction=false",
    )
    (numbers,) = values_of(model, "numbers")
    expected = 120e3 * np.exp(-np.concatenate([[0], natural[:-1].cumsum()]))
    expected[-1] /= -np.expm1(-natural[-1]) if model.axes.plus_group else 1
    np.testing.assert_allclose(numbers, np.broadcast_to(expected, numbers.shape), rtol=1e-10)


@examples(6)
@given(stocks("production", advice=False))
def test_an_unfished_biomass_stays_at_its_carrying_capacity(text):
    model = model_of(
        text, "production.catch=0 * landings", "production.initial_depletion=1", "production.deviations=0"
    )
    biomass, capacity = values_of(model, "biomass", "capacity")
    np.testing.assert_allclose(biomass, capacity, rtol=1e-12)


@pytest.mark.parametrize("family", ["catch_at_age", "cohort_analysis", "production"])
@examples(6)
@given(st.data(), st.integers(0, 25))
def test_a_long_projection_reaches_the_equilibrium(family, data, hundredths):
    f, recruits = hundredths / 100, "" if family == "production" else "recruits = 100 thousands"
    text = data.draw(stocks(family, fitted=False, advice=False))
    text += f"reference_points {{ held = {f}\n{recruits} }}\n"
    model = model_of(text + f"projection {{ years = last_year + 1..last_year + 999\n{recruits} }}")
    projected = NumpyModel(model).namespace["project"](f, replicates=1)
    # Close to the F at which a biomass collapses, its equilibrium is reached only after endless years.
    assume(family != "production" or not 0.9 < f * values_of(model, "1 / rate")[0] < 2.5)
    formulas = (
        ["held.ssb", "held.yield"]
        if family == "production"
        else [f"100 thousands * held.{x}_per_recruit" for x in ("ssb", "yield")]
    )
    np.testing.assert_allclose(
        [projected[key][-1, 0] for key in ("ssb", "catch")], values_of(model, *formulas), rtol=1e-8, atol=1e-9
    )


@examples(12)
@given(whole_stocks(advice=False))
def test_every_fish_is_caught_dies_or_survives(text):
    """Natural deaths are counted here from each catch equation's own account of the year."""
    model = model_of(without_process_error(text))
    fleets = " + ".join(f"{name}.landed + {name}.discarded" for name in model.dynamics.named_fleets)
    cells = ("numbers", "catch", fleets, "fishing_mortality", "natural_mortality")
    numbers, caught, of_fleets, f, m = values_of(model, *(f"({x}) + 0 * ({x}) * age * year" for x in cells))
    if "baranov" in text:
        left = numbers - caught - caught * m / f
    elif "pope" in text:
        left = (numbers * np.exp(-m / 2) - caught) * np.exp(-m / 2)
    else:
        left = numbers * np.exp(-m) - 0.85 * caught
    kept = left.sum(axis=1) - (0 if model.axes.plus_group else left[:, -1])
    np.testing.assert_allclose(numbers[1:, 1:].sum(axis=1), kept[:-1], rtol=1e-10)
    np.testing.assert_allclose(numbers[1:, 1:-1], left[:-1, :-2], rtol=1e-10)
    np.testing.assert_allclose(of_fleets, caught, rtol=1e-10)


@examples(8)
@given(whole_stocks(advice=False).filter(lambda text: "takes" in text))
def test_a_solved_f_takes_the_landings(text):
    model = model_of(text)
    for name, fleet in model.dynamics.named_fleets.items():
        if "takes" in fleet:
            taken = f"{name}.yield" if fleet["takes"].unit.mass else f"sum({name}.landed, over = age)"
            np.testing.assert_allclose(*values_of(model, taken, f"{name}.takes"), rtol=1e-9)


@examples(6)
@given(stocks("production", advice=False))
def test_biomass_gains_its_surplus_and_loses_its_catch(text):
    biomass, surplus, landings = values_of(
        model_of(text, "production.deviations=0"), "biomass", "production.curve", "landings"
    )
    np.testing.assert_allclose(np.diff(biomass), (surplus - landings)[:-1], atol=1e-9)


@examples(10)
@given(
    whole_stocks(fitted=False, advice=False).filter(
        lambda text: not re.search(r"ages = (0..1|1..2|2..3)", text)
    )
)
def test_cohort_analysis_recovers_a_population_fished_by_popes_catch(text):
    text = without_process_error(text)
    truth = model_of(text, "mortality.catch_equation=pope(time = 0.5)")
    numbers, caught, f = values_of(truth, "numbers", "catch", "fishing_mortality + 0 * age * year")
    oldest = -2 if truth.axes.plus_group else -1
    blocks = re.findall(r"^(?:stock|data|growth|maturity|mortality) .*?^\}\n", text, re.DOTALL | re.MULTILINE)
    cohorts = f"""cohorts {{
      catch = ({by_year_and_age(truth, caught)}) in fish
      terminal_f = by age {{ first_age..cohorts.oldest_age - 1 = {listed(f[-1, :oldest])} }}
      oldest_f = by year {listed(f[:, oldest])}
      {f"plus_f = by year {listed(f[:, -1])}" if oldest == -2 else ""}
    }}"""
    model = model_of(
        "".join(blocks).replace("catch_at_age", "cohort_analysis") + cohorts,
        "mortality.catch_equation=pope()",
    )
    found, found_f = values_of(model, "numbers", "fishing_mortality")
    np.testing.assert_allclose(found, numbers, rtol=1e-9)
    np.testing.assert_allclose(found_f, f, rtol=1e-9)
