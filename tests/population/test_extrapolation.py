"""What the fitted years become at equilibrium and in a projection, against hand calculations."""

import numpy as np
import pytest

from cbadsl.backends.numpy.model import NumpyModel
from cbadsl.language.errors import InputError
from cbadsl.management.events import last_year_values
from tests.advice import small
from tests.helpers import SMALL_STOCK, model_of, value_of

STOCK = (
    SMALL_STOCK
    + """
data { warm = by year [0, 0, 1, 0, 0] }
let m = 0.2
reference_points { target = 0.3 }
projection { years = 2006..2008; recruits = recruitment.curve }
"""
)
# It depends on the stock, but is 100 thousand at any size that matters.
FLAT = "min(100 thousands, spawners * 1e6 thousands per t)"


def projected(model, formula):
    """From the last fitted year on, at the fitted F."""
    numpy = NumpyModel(model)
    series = model.projections[None].trajectory().series(model.quantity(formula))
    stage = numpy.stage({"x": series})
    return stage(numpy.history(model.start) | {"trial f": 0.3})["x"].ravel()


@pytest.mark.parametrize("usual", ["100 thousands", FLAT])
@pytest.mark.parametrize(
    ("changes", "mean"),
    [
        (["recruitment.curve=when warm then 50 thousands else {}"], 90e3),
        (["recruitment.curve=when warm == 1 then 50 thousands else {}"], 90e3),
        (["recruitment.curve={} * (1 - 0.5 * (warm > 0.5))"], 90e3),
        (["recruitment.curve={}", "recruitment.curve[2003]=200 thousands"], 120e3),
        (["recruitment.curve={}", "recruitment.curve[2002..2003]=by year [200, 300] in thousands"], 160e3),
    ],
)
def test_each_case_counts_for_the_years_in_which_it_held(usual, changes, mean):
    model = model_of(STOCK, *(change.format(usual) for change in changes))
    assert value_of(model, "target.recruits") == pytest.approx(mean)
    assert projected(model, "recruits") == pytest.approx([100e3, mean, mean, mean])


def test_a_last_time_block_is_averaged_over_its_own_years():
    curve = f"by year {{ ..2003 = {FLAT}; 2004.. = by year [60, 80] in thousands }}"
    model = model_of(STOCK, f"recruitment.curve={curve}")
    assert value_of(model, "target.recruits") == pytest.approx(70e3)
    assert projected(model, "recruits") == pytest.approx([80e3, 70e3, 70e3, 70e3])


@pytest.mark.parametrize(
    ("changes", "last", "mean"),
    [
        (["mortality.natural=by year { ..2003 = m; 2004.. = 0.3 }"], 0.3, (3 * 0.5 + 2 * 0.3) / 5),
        (["mortality.natural=by year { ..2003 = 0.3; 2004.. = m }"], 0.2, (3 * 0.3 + 2 * 0.5) / 5),
        (["mortality.natural=when year < 2004 then m else 0.3"], 0.3, (3 * 0.5 + 2 * 0.3) / 5),
        (["mortality.natural=m", "mortality.natural[2003]=0.4"], 0.2, (4 * 0.5 + 0.4) / 5),
    ],
)
def test_an_assumption_changes_only_the_years_that_use_it(changes, last, mean):
    model = model_of(STOCK, *changes, "projection.assume.m=0.5", "reference_points.assume.m=0.5")
    assert projected(model, "natural_mortality") == pytest.approx([last, mean, mean, mean])
    survival = np.exp(-mean - 0.15), np.exp(-mean - 0.3)
    ssb = 100 * survival[0] * (2 + 3 * survival[1] / (1 - survival[1]))
    assert value_of(model, "target.ssb") == pytest.approx(ssb)


def test_the_first_projected_year_follows_the_last_known_value():
    model = model_of(STOCK, "data.warm=by year [1, 2, 3, 4, 10]")
    assert projected(model, "previous(warm, first = 0)") == pytest.approx([4, 10, 4, 4])


def test_a_running_total_goes_on_from_the_fitted_years():
    model = model_of(STOCK)
    expected = value_of(model, "yield")[:-1].sum() + projected(model, "yield").cumsum()
    assert projected(model, "accumulate(yield, over = year)") == pytest.approx(expected)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ([f"recruitment.curve=when warm and spawners > 1 t then 5 thousands else {FLAT}"], "joins yearly"),
        (["reference_points.measure=sum(biomass[age = 2..], over = age)"], "does not run over age"),
        (["projection.start=scaled_start(cv = ssb[2005] / ssb[2006])"], "cannot name a projected year"),
        (["projection.interim_catch=yield[2006]"], "cannot name a projected year"),
        (["projection.assume.m=ssb[2006] / 1e4 t"], "cannot name a projected year"),
        (["projection.assume.trawl.selectivity=1", "projection.assume.fleet.trawl.selectivity=1"], "twice"),
    ],
)
def test_what_has_no_meaning_is_refused(changes, cause):
    with pytest.raises(InputError, match=cause):
        model_of(STOCK, *changes)


def test_a_limit_on_change_needs_the_catch_before_it():
    text = STOCK + "control_rule { year = 2007; f = 1; max_increase = 10% }"
    with pytest.raises(InputError, match="needs the catch of 2006"):
        model_of(text)
    for remedy in ("control_rule.previous_catch=100 t", "projection.interim_f=0.3"):
        assert model_of(text, remedy).rules[0].year == 2007


@pytest.mark.parametrize(
    ("formula", "is_run_again"), [("ssb", True), ("yield", False), ("trawl.yield", False)]
)
@pytest.mark.parametrize("name", ["watched", "landed"])
def test_only_a_catch_keeps_its_fitted_terminal_value_whatever_it_is_called(name, formula, is_run_again):
    model = model_of(f"{STOCK}let {name} = {formula}")
    event = model.quantity(f"ssb[2007] < {name}[last_year]")
    assert bool(last_year_values(event, 2005)) == is_run_again


def test_a_biomass_left_after_the_catch_is_each_replicates_own():
    """A start scales both years alike, so every replicate has the same ratio of the two, and that is over 1."""
    more = "let autumn = ssb - yield"
    projection = "start = scaled_start(cv = 0.3); risks = [autumn[2006] < 0.5 * autumn[last_year]]"
    results = small.run(
        more, "projection.replicates=2000", "projection.recruits=0 fish", projection=projection
    )
    (risk,) = small.option(results, "F = 0")["risks"].values()
    assert risk["by_year"][0] == 0
