"""A hand-written file of two sexes and lengths gives the answers of Stock Synthesis 3.30.25 on its `simple_small`."""

import csv
from itertools import pairwise
from pathlib import Path

import pytest

from cbadsl.backends.numpy.model import NumpyModel
from tests.helpers import assess, model_of

TEXT = Path(__file__).with_name("simple_small.stock").read_text(encoding="utf-8")
SEXES = ("female", "male")

# Each of SS3's parts, with our terms.
PARTS = {
    "Catch": ["catch"],
    "Equil_catch": ["catch_initial"],
    "Survey": ["index_trawl", "index_nursery"],
    "Length_comp": ["length_fishery", "length_trawl"],
    "Age_comp": ["age_fishery", "age_trawl"],
    "Size_at_age": ["size_fishery", "size_trawl"],
    "Recruitment": ["recruitment.deviations.prior"],
    "Parm_softbounds": [
        f"{gear}.selectivity.{name}.prior"
        for gear in ("fleet.fishery", "survey.trawl")
        for name in ("l50", "spread")
    ],
}
# The address of each estimate, with SS3's label and our unit.
ESTIMATES = {
    "growth.length.young": ("MGparm[2]", "cm"),
    "growth.length.old": ("MGparm[3]", "cm"),
    "growth.length.k": ("MGparm[4]", ""),
    "r0": ("SRparm[1]", ""),
    "trawl_q": ("Q_parm[1]", ""),
    "nursery_q": ("Q_parm[3]", ""),
    "fishery.selectivity.l50": ("selparm[1]", "cm"),
    "fishery.selectivity.spread": ("selparm[2]", "cm"),
    "trawl.selectivity.l50": ("selparm[3]", "cm"),
    "trawl.selectivity.spread": ("selparm[4]", "cm"),
}


@pytest.fixture(scope="module")
def source(reference):
    return reference / "stock_synthesis" / "1_simple_small"


@pytest.fixture(scope="module")
def folder(source, tmp_path_factory):
    """The tables of the data file. Its kinds of row are told apart by their lengths."""
    folder = tmp_path_factory.mktemp("simple_small")
    rows = [line.partition("#")[0].split() for line in (source / "data.ss").read_text().splitlines()]

    def of_length(count):
        return [row for row in rows if len(row) == count and row[0] != "-9999"]

    def write(name, table):
        (folder / name).write_text("\n".join(",".join(map(str, row)) for row in table))

    def by_sex(name, samples, first, classes):
        table = [["year", "fleet", "sex", *classes]]
        for row in samples:
            for index, sex in enumerate(SEXES):
                table.append([row[0], row[2], sex, *row[first + index * len(classes) :][: len(classes)]])
        write(name, table)

    series = {(row[0], row[2]): row[3] for row in of_length(5)}
    write("initial_catch.csv", [[series["-999", "1"]]])
    yearly = [[year, *(series.get((str(year), fleet), "") for fleet in "123")] for year in range(2011, 2023)]
    write("series.csv", [["year", "landings", "index", "recruit_index"], *yearly])
    ages = range(1, 16)
    by_sex("lengths.csv", of_length(56), 6, of_length(25)[0])
    by_sex("ages.csv", of_length(39), 9, ages)
    by_sex("sizes.csv", of_length(67), 7, ages)
    by_sex("sized.csv", of_length(67), 37, ages)
    write("ageing.csv", [["age", "sd"], *enumerate(of_length(21)[3])])
    return folder


def expected(source, name):
    with (source / "expected" / f"{name}.csv").open() as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def at_stored_estimates(source, folder):
    lines = (source / "ss3.par").read_text().splitlines()
    stored = {label.strip("# :"): values.split() for label, values in pairwise(lines)}
    starts = [f"{address}.start={stored[label][0]} {unit}" for address, (label, unit) in ESTIMATES.items()]
    deviations = f"recruitment.deviations.start=by year [{', '.join(stored['recdev1'])}]"
    return model_of(TEXT, *starts, deviations, folder=folder)


def test_the_objective_is_that_of_ss3_part_by_part(source, at_stored_estimates):
    model = at_stored_estimates
    assert set(model.terms) == {name for names in PARTS.values() for name in names}
    numpy = NumpyModel(model)
    ours = numpy.stage({name: term.value for name, term in model.terms.items()})(numpy.history(model.start))
    theirs = {row["component"]: float(row["recomputed"]) for row in expected(source, "likelihood")}
    found = {part: sum(ours[name].item() for name in names) for part, names in PARTS.items()}
    assert found == pytest.approx({part: theirs[part] for part in PARTS}, abs=2e-4)
    assert sum(found.values()) == pytest.approx(theirs["TOTAL"], abs=2e-4)


def test_a_fit_from_round_numbers_gives_the_results_of_ss3(source, folder):
    results = assess(model_of(TEXT, folder=folder))
    derived = {row["label"]: row for row in expected(source, "derived")}
    assert results["fit"]["objective"] == pytest.approx(754.301687, abs=2e-4)
    ssb = [float(derived[f"SSB_{year}"]["value"]) for year in range(2011, 2023)]
    assert results["series"]["ssb"] == pytest.approx(ssb, rel=1e-4)
    points = results["reference_points"]
    assert points["target"]["f"] == pytest.approx(float(derived["annF_SPR"]["value"]), rel=1e-4)
    assert points["msy"]["yield"] == pytest.approx(float(derived["Dead_Catch_MSY"]["value"]), rel=1e-4)
