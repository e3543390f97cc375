"""A family declares a dimension with words as labels, and one of bins. Nothing in the core knows of either.

The data are made up. The expected values are worked out here, with plain loops.
"""

import csv
import json
import math
import runpy
import statistics
from pathlib import Path

import numpy as np
import pytest

from cbadsl import families
from cbadsl.language.errors import InputError
from tests.helpers import model_of, value_of
from tests.promises.releases import run_line

YEARS = range(2001, 2009)
R = 0.4
K = {"north": 1000, "south": 3000}
CATCH = {"north": [50, 80, 120, 150, 140, 90, 60, 40], "south": [100, 300, 420, 380, 500, 450, 200, 150]}
INDEX = {"north": [21, 18, 19, 15, 14, 12, 14, 15], "south": [14, 16, 13, 11, 12, 9, 8, 10]}
SD = 0.2

STOCK = """
stock "Two areas, made up" { language = 1; model = areas; years = 2001..2008 }
data {
  landings = read("landings.csv") in t
  survey = read("survey.csv")
}
let q = estimate(0.01, over = area, within = 0.0001..1)
by_area {
  catch = landings
  r = 0.4
  k = by area { "north" = 1000 t; "south" = 3000 t }
}
likelihood {
  index: survey ~ lognormal(q * biomass / 1 t, sd = 0.2)
}
"""


def biomass_by_hand(area):
    biomass = [K[area]]
    for catch in CATCH[area][:-1]:
        now = biomass[-1]
        biomass.append(now + R * now * (1 - now / K[area]) - catch)
    return biomass


def q_by_hand(area):
    return statistics.geometric_mean(
        index / biomass for index, biomass in zip(INDEX[area], biomass_by_hand(area), strict=True)
    )


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Lets cbadsl find the made-up family, and writes the stock with one wide table and one long one."""
    monkeypatch.setattr(families, "__path__", [*families.__path__, str(Path(__file__).parent / "families")])
    monkeypatch.chdir(tmp_path)
    wide = [f"{year},{CATCH['north'][i]},{CATCH['south'][i]}" for i, year in enumerate(YEARS)]
    (tmp_path / "landings.csv").write_text("\n".join(["year,North,South", *wide]))
    long = [f"{year},{area},{INDEX[area][i]}" for area in INDEX for i, year in enumerate(YEARS)]
    (tmp_path / "survey.csv").write_text("\n".join(["year,area,index", *long]))
    (tmp_path / "areas.stock").write_text(STOCK)
    return tmp_path


def results_in(folder):
    return json.loads(Path(folder, "results.json").read_text(encoding="utf-8"))


def test_tables_are_laid_over_the_areas_in_their_declared_order(folder):
    model = model_of(STOCK, folder=folder)
    assert value_of(model, "landings").tolist() == np.transpose([CATCH["south"], CATCH["north"]]).tolist()
    assert value_of(model, "survey").tolist() == np.transpose([INDEX["south"], INDEX["north"]]).tolist()


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ('biomass["north"]', biomass_by_hand("north")),
        ('biomass[area = "south"]', biomass_by_hand("south")),
        ('biomass[2003, "north"]', biomass_by_hand("north")[2]),
        ("sum(landings[2002], over = area)", 380),
        ("mean(by_area.k, over = area)", 2000),
        ("by area [1, 2] * by_area.k", [3000, 2000]),
        ('sum(by area { "north" = 7 }, over = area)', 7),
        ("length", [10, 12.5, 15]),
        ("(by length [1, 2, 4])[12.5]", 2),
        ("sum(by length [1, 2, 4], over = lengths[12.5..])", 6),
        ("previous(by length [1, 2, 4], over = length, first = 0)", [0, 1, 2]),
        ('(by length [1, 2, 4] * by area [1, 10])["north", 15]', 40),
    ],
)
def test_formulas_take_words_and_bin_edges_as_labels(folder, formula, expected):
    assert value_of(model_of(STOCK, folder=folder), formula) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ('biomass["west"]', "there is no area west"),
        ("biomass[area = 1]", "there is no area 1"),
        ("(by length [1, 2, 4])[11]", "there is no length 11"),
        ("2 * area", "a number is needed here"),
        ("previous(biomass, over = area)", "needs labels with no gaps"),
        ('by area { "north" = 1; "north" = 2 }', "area north is already covered"),
    ],
)
def test_a_wrong_label_is_refused(folder, formula, cause):
    with pytest.raises(InputError, match=cause):
        model_of(STOCK, folder=folder).quantity(formula)


def test_a_key_takes_only_the_roles_that_it_declares(folder):
    with pytest.raises(InputError, match=r"`by_area\.r` may not run over length"):
        model_of(STOCK, "by_area.r=by length [0.1, 0.2, 0.3]", folder=folder)


@pytest.mark.parametrize("backend", ["portable", "native"])
def test_the_fit_finds_each_areas_catchability(folder, backend):
    run_line(f"cbadsl run areas.stock --backend {backend} --out run")
    results = results_in("run")
    for area in K:
        estimate = results["fit"]["parameters"][f"q[{area}]"]
        assert estimate["value"] == pytest.approx(q_by_hand(area), rel=1e-6)
        assert estimate["se"] == pytest.approx(q_by_hand(area) * SD / math.sqrt(len(YEARS)), rel=1e-4)
    assert results["observations"]["index"]["observed"]["dims"]["area"] == ["south", "north"]
    assert results["series"]["biomass"] == pytest.approx(np.add(*map(biomass_by_hand, K)))


def test_an_override_fixes_one_area(folder):
    model = model_of(STOCK, 'q["south"]=0.005', folder=folder)
    assert [name for own in model.parameters for name in own.element_addresses] == ["q[north]"]
    assert value_of(model, "q").tolist() == [0.005, 0.01]


def test_the_numpy_module_gives_the_runs_objective(folder):
    run_line("cbadsl run areas.stock --out run")
    run_line("cbadsl compile areas.stock -o areas.py")
    module = runpy.run_path("areas.py")
    estimates = np.array([q_by_hand("south"), q_by_hand("north")])
    assert module["objective"]({"q": estimates}) == pytest.approx(
        results_in("run")["fit"]["objective"], rel=1e-9
    )
    assert module["objective"]({"q": estimates[::-1]}) > module["objective"]({"q": estimates}) + 100


def test_saved_estimates_are_read_back_by_area(folder):
    run_line("cbadsl run areas.stock --out run")
    printed = run_line("cbadsl eval areas.stock --at run --show q")
    shown = dict(line.split() for line in printed.splitlines()[-2:])
    assert {area: float(q) for area, q in shown.items()} == pytest.approx(
        {area: q_by_hand(area) for area in K}
    )


@pytest.mark.parametrize("language", ["en", "es"])
def test_the_report_shows_each_area(folder, language):
    run_line(f"cbadsl run areas.stock --out run --format all --lang {language}")
    page = Path("run/report.html").read_text(encoding="utf-8")
    assert "q[north]" in page
    with Path("run/tables/fit_index.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.reader(file))
    north = [row for row in rows if "north" in row]
    assert len(north) == len(YEARS)
    expected = [q_by_hand("north") * biomass for biomass in biomass_by_hand("north")]
    for row, observed, fitted in zip(north, INDEX["north"], expected, strict=True):
        numbers = [float(cell) for cell in row if cell != "north"]
        assert numbers[1:3] == pytest.approx([observed, fitted], rel=1e-5)


def test_the_analyses_run_over_the_areas(folder):
    settings = """--set retro.peels=2 --set hindcast.peels=2 --set bootstrap.replicates=20 --set jitter.replicates=3
        --set selftest.replicates=10 --set profile.points=3 --set 'quantities.northern=q["north"]'"""
    run_line(
        f"cbadsl run areas.stock --out run --jobs 1 --with profile,bootstrap,retro,jitter,hindcast,selftest {settings}"
    )
    results = results_in("run")
    assert set(results["analyses"]) == {"profile", "bootstrap", "retro", "jitter", "hindcast", "selftest"}
    assert results["quantities"]["northern"]["value"] == pytest.approx(q_by_hand("north"), rel=1e-6)


def test_equiv_tells_the_areas_apart(folder):
    as_list = STOCK.replace('by area { "north" = 1000 t; "south" = 3000 t }', "by area [3000, 1000] in t")
    Path("same.stock").write_text(as_list)
    Path("swapped.stock").write_text(as_list.replace("[3000, 1000]", "[3000, 1100]"))
    run_line("cbadsl equiv areas.stock same.stock")
    assert "north" in run_line("cbadsl equiv areas.stock swapped.stock # exits with 1")
