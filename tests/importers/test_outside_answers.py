"""Real input files, against the answers of the programs that they were written for."""

import csv
import re

import numpy as np
import pytest

from cbadsl.estimation.fitted import fit_model
from tests.families.catch_at_age.test_outside_answers import column, converged
from tests.helpers import assess
from tests.importers.support import imported, state_at

INDICES = ("nefsc_spring", "nefsc_fall", "dfo", "nefsc_spring41")


def test_the_noaa_comparison_gives_asaps_biomass_and_msy(reference, tmp_path):
    folder = reference / "noaa_comparison"
    _, value = converged(imported(folder / "rep100" / "asap3.DAT", tmp_path)[0])
    expected = column(folder / "rep100" / "expected_series.csv", "ssb_mt", model="ASAP")
    assert len(expected) == 30
    assert value("ssb") == pytest.approx(expected, rel=1e-4)
    (msy,) = column(folder / "expected_refpoints.csv", "MSY", rep="100", model="ASAP")
    assert value("msy.yield") == pytest.approx(msy, rel=0.005)


@pytest.fixture(scope="module")
def haddock(reference, tmp_path_factory):
    return imported(reference / "asap3_haddock" / "BASE_3.DAT", tmp_path_factory.mktemp("haddock"))[0]


def stored_parameters(path, model):
    """ASAP's .PAR file, in the order of the model's parameters."""
    stored = {}
    for name, text in re.findall(r"# (\w+)[^:\n]*:([^#]*)", path.read_text(encoding="utf-8")):
        stored[name] = np.r_[stored.get(name, []), np.array(text.split(), float)]
    owners = {
        "r0": np.exp(stored["log_SR_scaler"]),
        "recruitment.deviations": stored["log_recruit_devs"],
        "initial_state.numbers": stored["log_N_year1_devs"],
        "fleet1_f_steps": stored["log_Fmult_devs"],
        "fleet.fleet1.f": np.exp(stored["log_Fmult_year1"]),
        **{f"{name}_q": np.exp([q]) for name, q in zip(INDICES, stored["log_q_year1"], strict=True)},
    }
    by_age = dict(zip(("block_1", "block_2", "block_3"), stored["sel_params"].reshape(3, 9), strict=True))
    for name, values in zip(INDICES, stored["index_sel_params"].reshape(4, 9), strict=True):
        by_age[f"survey.{name}.selectivity"] = values
    theta = []
    for parameter in model.parameters:
        if whole := [values for name, values in owners.items() if parameter.address.startswith(name)]:
            theta += list(whole[0])
        else:
            ages = (re.fullmatch(r"(.*)\[(\d)\]", address) for address in parameter.element_addresses)
            theta += [by_age[found[1]][int(found[2]) - 1] for found in ages]
    return np.array(theta)


def test_haddock_has_asaps_objective_and_stock_at_the_stored_parameters(reference, haddock):
    folder = reference / "asap3_haddock"
    theta = stored_parameters(folder / "BASE_3.PAR", haddock)
    assert len(theta) == len(haddock.start) == 224
    ours, value = state_at(haddock, theta)
    assert sum(ours.values()) == pytest.approx(14446.71, abs=0.005)
    found = [
        ours["fleet1_landings"],
        *(ours[f"{name}_index"] for name in INDICES),
        ours["fleet1_ages"],
        sum(ours[f"{name}_ages"] for name in INDICES),
        ours["recruitment.deviations.prior"],
    ]
    printed = [-171.278, 1.64307, 41.0828, 1.74617, -2.48678, 7992.87, 6429.51, 153.620]
    assert [float(f"{component:.6g}") for component in found] == printed
    for formula, name in (("ssb", "SSB"), ("summary.f", "F_report"), ("yield", "catch_pred")):
        assert value(formula) == pytest.approx(column(folder / "expected_series.csv", name), rel=1e-6)
    numbers = np.loadtxt(folder / "expected_N.csv", delimiter=",", skiprows=1)[:, 1:]
    assert value("numbers / 1 thousands") == pytest.approx(numbers, rel=1e-6)


def test_haddock_refitted_from_its_own_guesses_reaches_asaps_optimum(reference, haddock):
    fitted, value = converged(haddock)
    stored = state_at(haddock, stored_parameters(reference / "asap3_haddock" / "BASE_3.PAR", haddock))[0]
    assert fitted.fit.objective <= sum(stored.values())
    assert value("ssb[2018]") == pytest.approx(575636.9, rel=1e-3)
    points = [value(f"{name}.f") for name in ("f01", "f30", "f40", "fmax")]
    assert points == pytest.approx([0.377288, 0.480409, 0.31343, 3.38523], rel=1e-4)


AS_GIVEN = ("two_fleets", "all_options", "ex1_SNEMAYT", "ex2_SNEMAYT", "bluefish_23", "north")
# ASAP stops short on `south`, and its bound on F bends its fit of the flounder. These runs are free of both.
RUN_AGAIN = [("south", "south_better_start"), ("ex5_summerflounder", "ex5_wide_bounds")]
REASONS = {
    "south": "the width of a logistic curve nears 0",
    "ex5_summerflounder": "no catch in the first year",
}
POINTS = {
    "f30": "f30.f",
    "f40": "f40.f",
    "f01": "f01.f",
    "fmax": "fmax.f",
    "fmsy": "msy.f",
    "msy": "msy.yield",
}


@pytest.mark.parametrize(("name", "case"), [*((name, name) for name in AS_GIVEN), *RUN_AGAIN])
def test_files_with_several_fleets_and_rarer_options_give_asaps_answers(reference, tmp_path, name, case):
    folder = reference / "asap3_options"
    model, notes = imported(folder / f"{name}.dat", tmp_path)
    fitted, value = converged(model)
    constant = re.search(r"Add (\S+) to the objective", notes)
    (objective,) = column(folder / "expected_values.csv", "value", case=case, quantity="objective")
    assert fitted.fit.objective + (float(constant[1]) if constant else 0) == pytest.approx(
        objective, abs=1e-3
    )
    if case != name:
        assert REASONS[name] in notes
    for formula, heading in (("ssb", "ssb"), ("summary.f", "f_report")):
        expected = column(folder / "expected_series.csv", heading, case=case)
        assert value(formula) == pytest.approx(expected, rel=1e-5)
    for point, formula in POINTS.items():
        (expected,) = column(folder / "expected_values.csv", "value", case=case, quantity=point)
        assert value(formula) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(("name", "rule"), [("two_fleets", "0.3 * per_full_f"), ("all_options", "spr(0.4)")])
def test_projections_give_asaps_catch_and_spawners(reference, tmp_path, name, rule):
    folder = reference / "asap3_options"
    projection = assess(imported(folder / f"{name}.dat", tmp_path)[0])["projection"]
    (option,) = [option for option in projection["options"] if option["name"] == rule]
    for series in ("catch", "ssb"):
        expected = [
            column(folder / "expected_values.csv", "value", case=name, quantity=f"{series}_{year}").item()
            for year in projection["years"]
        ]
        assert option[series]["mean"] == pytest.approx(expected, rel=1e-4)


def test_a_fleet_with_no_first_catch_is_said_to_differ(reference, tmp_path):
    folder = reference / "asap3_options"
    model, notes = imported(folder / "late_fleet.dat", tmp_path)
    assert "no catch in the first year" in notes
    assert "no catch in the first year" not in imported(folder / "two_fleets.dat", tmp_path)[1]
    assert converged(model)[1]("gillnet.f[first_year]") == 0


@pytest.mark.parametrize("stock", ["nscod", "nsher", "cod7a"])
def test_a_lowestoft_stock_converges_on_the_observations_that_its_files_hold(reference, tmp_path, stock):
    folder = reference / "lowestoft" / stock
    model, _ = imported(folder, tmp_path)
    ours = {}
    for fleet, term in enumerate((term for term in model.terms.values() if term.observed is not None), 1):
        years, ages = (dim.labels for dim in term.observed.dims)
        values = term.values / (1000 if fleet == 1 else 1)
        ours |= {(years[y], fleet, ages[a]): np.log(values[y, a]) for y, a in np.argwhere(values > 0)}
    fitted = fit_model(model)
    assert fitted.fit.converged
    if stock == "cod7a":
        # No other program's reading is at hand: these are the files' first and last values.
        spots = {
            (1968, 1, 0): 17.81,
            (2017, 1, 6): 0.2,
            (1993, 2, 1): 138.121,
            (2017, 4, 6): 0.227,
            (2017, 5, 0): 10.6,
        }
        assert {cell: np.exp(ours[cell]) for cell in spots} == pytest.approx(spots)
        return
    with (folder / "expected_observations.csv").open(encoding="utf-8", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["logobs"] != "NA"]
    expected = {(int(row["year"]), int(row["fleet"]), int(row["age"])): float(row["logobs"]) for row in rows}
    assert ours == pytest.approx(expected, abs=1e-12)
    # SAM is another model, so only the trend and the scale are compared.
    ssb = np.log([fitted.value(model.quantity("ssb")), column(folder / "expected_summary.csv", "ssb")])
    assert np.corrcoef(ssb)[0, 1] > 0.9
    assert np.exp(np.median(ssb[0] - ssb[1])) == pytest.approx(1, abs=0.1)
