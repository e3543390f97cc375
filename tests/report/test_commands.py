import json
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

from cbadsl.cli.app import build_app
from tests.report.examples import WITH_ADVICE, small_results, visible, without_figures

SAVED = Path(__file__).parent / "saved"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda line: CliRunner().invoke(build_app(), line.split(), catch_exceptions=False)


def save(folder, results):
    Path(folder).mkdir(parents=True, exist_ok=True)
    Path(folder, "results.json").write_text(json.dumps(results), encoding="utf-8")


def words(path):
    return visible(Path(path).read_text(encoding="utf-8"))


@pytest.mark.parametrize("snapshot", sorted(SAVED.glob("*.json")), ids=lambda path: path.stem)
def test_results_saved_by_an_earlier_version_still_render(run, snapshot):
    """The files are snapshots of cbadsl's own output. They are never edited or written again."""
    shutil.copy(snapshot, "results.json")
    assert run("report . --lang es --format html,csv,xlsx").exit_code == 0
    catch = json.loads(snapshot.read_text(encoding="utf-8"))["advice"][0]["catch"]
    assert f"{catch:,.0f} t".replace(",", ".") in words("report.html")
    assert "Dinámica poblacional" in words("report.html")


def test_a_run_is_written_again_without_its_model(run):
    Path("a.stock").write_text(WITH_ADVICE, encoding="utf-8")
    assert run("run a.stock").exit_code == 0
    Path("a.stock").unlink()
    before = {name: Path("a-results", name).read_bytes() for name in ("results.json", "report.html")}
    assert run("report a-results").exit_code == 0
    assert run("report a-results --format xlsx").exit_code == 0
    assert run("report a-results/results.json --lang es --out spanish").exit_code == 0
    assert before == {name: Path("a-results", name).read_bytes() for name in before}
    assert Path("a-results/report.xlsx").exists() and "Resumen y recomendación" in words(
        "spanish/report.html"
    )


def test_an_edited_report_and_another_runs_folder_are_left_alone(run):
    for name in "ab":
        save(name, without_figures(small_results()))
    Path("a/report.docx").write_text("mine", encoding="utf-8")
    for line in ("report a --format docx", "report a --out b", "compare a b --out b"):
        done = run(line)
        assert (done.exit_code, "would-overwrite" in done.output) == (2, True)
    assert Path("a/report.docx").read_text(encoding="utf-8") == "mine"
    assert [path.name for path in Path("b").iterdir()] == ["results.json"]


@pytest.mark.parametrize(
    ("damage", "code"),
    [
        (lambda text: text[: len(text) // 2], "damaged-results"),
        (lambda text: "", "damaged-results"),
        (lambda text: "[1]", "damaged-results"),
        (lambda text: "[" * 100_000, "damaged-results"),
        (lambda text: text.replace('"format": 1', '"format": 2'), "newer-results"),
        (lambda text: text.replace('"stock":', '"stok":'), "damaged-results"),
        (lambda text: text.replace('"capped_catch": ', '"capped_catch": NaN, "x": '), "damaged-results"),
        (lambda text: text.replace('"capped_catch": ', '"capped_catch": "9", "x": '), "damaged-results"),
        (lambda text: text.replace('"ssb": [', '"ssb": [1, '), "damaged-results"),
        (lambda text: text.replace('"dims"', '"dim"'), "damaged-results"),
    ],
)
def test_damaged_or_newer_results_are_refused_clearly(run, damage, code):
    Path("results.json").write_text(damage(json.dumps(small_results())), encoding="utf-8")
    done = run("report .")
    assert (done.exit_code, f"error[{code}]" in done.output) == (2, True)
    assert not Path("report.html").exists()


def test_a_missing_run_or_a_single_one(run):
    save("a", small_results())
    assert "no-results" in run("report nowhere").output
    assert "too-few-runs" in run("compare a").output


def test_runs_in_folders_of_one_name_are_told_apart(run):
    save("2023/results", small_results())
    save("2024/results", small_results("", "growth.stock=[1.5, 3, 4.5] in kg"))
    done = run("compare 2023/results 2024/results")
    assert done.exit_code == 0 and "+50.0%" in done.output
    assert "2023/results, 2024/results" in words("comparison-results/comparison.html")


def test_all_scenarios_run_into_their_own_folders_and_one_failure_does_not_stop_the_rest(run):
    scenarios = (
        "scenario impossible { control_rule.f = -1 * target.f }\nscenario Base { mortality.natural = 0.3 }"
    )
    Path("a.stock").write_text(WITH_ADVICE + scenarios, encoding="utf-8")
    assert run("run a.stock --all-scenarios --out all").exit_code == 3
    assert {path.parent.name for path in Path("all").glob("*/report.html")} == {"base", "impossible", "Base_"}
    compared = words("all/comparison.html")
    assert (
        compared.startswith("impossible: This assessment failed")
        and "Base_ mortality.natural 0.2 0.3" in compared
    )


def test_a_mistake_in_any_scenario_is_found_before_any_runs(run):
    Path("a.stock").write_text(WITH_ADVICE + "scenario bad { mortality.natural = oops }", encoding="utf-8")
    assert run("run a.stock --all-scenarios --out all").exit_code == 2
    assert not Path("all").exists()
    Path("a.stock").write_text(WITH_ADVICE, encoding="utf-8")
    assert "no-scenarios" in run("run a.stock --all-scenarios").output
