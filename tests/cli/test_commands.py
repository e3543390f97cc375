"""The commands as a user runs them, in an empty folder."""

import json
import re
import subprocess
import sys

import pytest
from pytest import approx

from tests.helpers import SMALL_STOCK, cbadsl

NOT_IDENTIFIED = (
    SMALL_STOCK.replace("natural = 0.2", "natural = a * b")
    + """
let a = estimate(0.5, within = 0..)
let b = estimate(0.5, within = 0..)
likelihood { index: (by year [160, 190, 200, 230, 220] in t) ~ lognormal(ssb, cv = 0.1) }
projection { years = 2006..2007; recruits = 100 thousands }
control_rule { f = 0.2 }
"""
)


def read_results(folder):
    def refuse(word):
        raise AssertionError(f"{word} is not JSON")

    return json.loads((folder / "results.json").read_text(encoding="utf-8"), parse_constant=refuse)


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    folder = tmp_path_factory.mktemp("año con espacios")
    done = cbadsl("run", "anchoita.stock", cwd=folder)
    assert done.returncode == 0, done.stderr
    return folder, done.stdout, read_results(folder / "anchoita-results")


def test_a_bundled_example_says_so_first(example):
    folder, said, results = example
    assert "example bundled with cbadsl" in said.splitlines()[0]
    assert results["stock"]["bundled_example"]
    assert f"{results['advice'][0]['catch']:,.0f} t" in said
    assert (folder / "anchoita-results/report.html").is_file()


def test_results_hold_the_contract_and_no_path_of_this_machine(example):
    results = example[2]
    assert results["format"] == 1
    assert {"version", "seed", "spec", "files", "overrides"} <= set(results["provenance"])
    assert {"converged", "objective", "max_gradient", "components", "parameters"} <= set(results["fit"])
    assert {
        len(results["series"][name]) for name in ("year", "biomass", "ssb", "recruits", "f", "catch")
    } == {34}
    assert {"f", "ssb", "yield"} <= set(results["reference_points"]["target"])
    assert {"name", "year", "f", "catch", "risk"} <= set(results["advice"][0])
    assert {"code", "message"} <= set(results["warnings"][0])
    assert {"address": "spawning.female", "value": "1"}.items() <= next(
        entry for entry in results["defaults"] if entry["address"] == "spawning.female"
    ).items()
    assert not re.search(r"[/\\]stocks[/\\]", json.dumps(results))


def test_a_copy_gives_the_same_numbers_and_another_seed_does_not(example, tmp_path):
    assert cbadsl("new", "anchoita", cwd=tmp_path).returncode == 0
    done = cbadsl("run", "anchoita.stock", "--out", "same", cwd=tmp_path)
    assert "bundled" not in done.stdout
    assert read_results(tmp_path / "same")["advice"] == example[2]["advice"]
    cbadsl("run", "anchoita.stock", "--out", "other", "--seed", "2", "--backend", "portable", cwd=tmp_path)
    other = read_results(tmp_path / "other")
    assert other["provenance"]["seed"] == 2
    assert other["advice"][0]["catch"] != example[2]["advice"][0]["catch"]
    assert other["fit"]["objective"] == approx(example[2]["fit"]["objective"], rel=1e-10)


def test_new_overwrites_nothing(tmp_path):
    (tmp_path / "anchoita.stock").write_text("mine", encoding="utf-8")
    assert cbadsl("new", "anchoita", cwd=tmp_path).returncode == 2
    assert [path.read_text(encoding="utf-8") for path in tmp_path.iterdir()] == ["mine"]


def test_a_missing_file_in_a_folder_is_not_taken_for_the_example(tmp_path):
    done = cbadsl("run", "mine/anchoita.stock", cwd=tmp_path)
    assert done.returncode == 2 and "does not exist" in done.stderr


def test_eval_at_the_start_at_saved_results_and_at_a_text_file(example):
    folder = example[0]
    assert re.search(r"total +31\.170176", cbadsl("eval", "anchoita.stock", cwd=folder).stdout)
    done = cbadsl(
        "eval", "anchoita.stock", "--at", "anchoita-results/results.json", "--show", "ssb[2023]", cwd=folder
    )
    assert re.search(r"total +10\.104994", done.stdout) and "215259" in done.stdout and not done.stderr
    (folder / "point.txt").write_text(
        "recruitment.curve.tau = 0.97\nvirgin_biomass = exp(14.9) * 1 t\n", encoding="utf-8"
    )
    done = cbadsl("eval", "anchoita.stock", "--at", "point.txt", cwd=folder)
    assert re.search(r"tau\.prior +2\.000000", done.stdout)
    assert "at their starting values" in done.stderr and "virgin_biomass" not in done.stderr


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("recruitment.curve.tua = 1", "did you mean `recruitment.curve.tau`?"),
        ("commercial.f = [0.1, 0.2]", "has 34 elements, not 2"),
        ("virgin_biomass = 3 millions", "is in `t`"),
        ('{"virgin_biomass": "3"}', "is not a number"),
        ('{"format": 1}', "holds no parameters"),
        ('{"a": ', "not valid JSON"),
    ],
)
def test_a_bad_parameter_file(text, said, tmp_path):
    (tmp_path / "point.txt").write_text(text, encoding="utf-8")
    done = cbadsl("eval", "anchoita.stock", "--at", "point.txt", cwd=tmp_path)
    assert done.returncode == 2 and said in done.stderr


STAND_ALONE = """
import json, sys
sys.modules["cbadsl"] = sys.modules["scipy"] = None
import model
results = json.load(open("anchoita-results/results.json", encoding="utf-8"))
fitted = {name: [] for name in model.PARAMETERS}
for address, entry in results["fit"]["parameters"].items():
    fitted[address if address in fitted else address.rpartition("[")[0]].append(entry["value"])
advice = results["advice"][0]
future = model.project(advice["f"], fitted, results["projection"]["inputs"], replicates=advice["replicates"])
print(model.objective(), model.objective(fitted), future["catch"][1].mean())
"""


def test_the_compiled_module_stands_alone_and_gives_the_runs_numbers(example):
    folder, _, results = example
    assert cbadsl("compile", "anchoita.stock", "-o", "model.py", cwd=folder).returncode == 0
    done = subprocess.run(
        [sys.executable, "-c", STAND_ALONE], cwd=folder, capture_output=True, text=True, check=True
    )
    start, optimum, catch = map(float, done.stdout.split())
    assert (start, optimum) == approx((31.170176, 10.104994), abs=5e-7)
    assert catch == approx(results["advice"][0]["catch"], rel=1e-12)
    assert "in_october = " in (folder / "model.py").read_text(encoding="utf-8")


def test_compile_replaces_only_its_own_unedited_module(tmp_path):
    (tmp_path / "a.stock").write_text(SMALL_STOCK, encoding="utf-8")
    assert [cbadsl("compile", "a.stock", cwd=tmp_path).returncode for _ in range(2)] == [0, 0]
    edited = b"# my note\n" + (tmp_path / "a.py").read_bytes()
    (tmp_path / "a.py").write_bytes(edited)
    assert cbadsl("compile", "a.stock", cwd=tmp_path).returncode == 2
    assert (tmp_path / "a.py").read_bytes() == edited


def test_a_failed_fit_exits_with_3_and_gives_no_advice(tmp_path):
    (tmp_path / "a.stock").write_text(NOT_IDENTIFIED, encoding="utf-8")
    done = cbadsl("run", "a.stock", "--out", "out", cwd=tmp_path)
    results = read_results(tmp_path / "out")
    assert (done.returncode, results["failure"]["code"]) == (3, "not-identified")
    assert not results["fit"]["converged"] and "advice" not in results
    assert (tmp_path / "out/report.html").is_file()


@pytest.mark.parametrize(("in_file", "option"), [("", ["--lang", "es"]), ("; lang = es", [])])
def test_errors_follow_the_language(in_file, option, tmp_path):
    text = SMALL_STOCK.replace("language = 1", f"language = 1{in_file}") + "let x = (1"
    (tmp_path / "a.stock").write_text(text, encoding="utf-8")
    assert "nunca se cierra" in cbadsl("check", "a.stock", *option, cwd=tmp_path).stderr


def test_sections_that_disagree_give_no_traceback_and_are_not_called_damaged(tmp_path):
    assert cbadsl("new", "production", cwd=tmp_path).returncode == 0
    assert cbadsl("run", "production.stock", "--out", "run", cwd=tmp_path).returncode == 0
    results = read_results(tmp_path / "run")
    del results["series"]["catch"]
    (tmp_path / "run" / "results.json").write_text(json.dumps(results), encoding="utf-8")
    done = cbadsl("report", "run", cwd=tmp_path)
    assert done.returncode == 2
    assert "error[report-failed]" in done.stderr
    assert "Traceback" not in done.stderr
