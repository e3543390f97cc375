"""The results.json that each release saved still opens whole."""

import zipfile
from pathlib import Path

import pytest

import cbadsl
from cbadsl.language.messages import LANGUAGES, Message, catalogue
from tests.promises.contents import report_contents, sentences
from tests.promises.releases import THOROUGH, each_release, each_saved_run, run_line
from tests.test_translations import fields
from tools.translations import has_words


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@each_saved_run
@pytest.mark.parametrize("language", LANGUAGES if THOROUGH else ["es"])
def test_the_report_is_whole_in_every_format(release, name, language, request):
    formats = ("html", "csv", "xlsx", "docx", "svg", "png")
    if not THOROUGH:
        request.getfixturevalue("blank_figures")
        formats = formats if name in ("anchoita", "analyses", "failed") else ("html", "csv")
    release.unpack_run(name, Path("run"))
    run_line(f"cbadsl report run --format {','.join(formats)} --lang {language} --out report")

    today = report_contents(Path("report"))
    kept = {
        file: numbers for file, numbers in release.snapshot("reports")[name].items() if file.endswith(formats)
    }
    assert [file for file in kept if file not in today] == []
    assert [file for file, numbers in kept.items() if today[file] < numbers] == []

    saved = release.snapshot(f"saved/{name}")
    texts = [Path("report/report.html").read_text(encoding="utf-8")]
    if "docx" in formats:
        with zipfile.ZipFile("report/report.docx") as archive:
            texts.append(archive.read("word/document.xml").decode())
    for advice in saved.get("advice", []):
        catch = Message("{catch:,.0f}", {"catch": advice["catch"]}).render(language)
        assert all(catch in text for text in texts)


@each_release
def test_the_figures_are_drawn(release):
    """The run with analyses has the most kinds of figure."""
    release.unpack_run("analyses", Path("run"))
    run_line("cbadsl report run --format svg")
    figures = list(Path("run/figures").glob("*.svg"))
    assert figures
    assert all("<path" in figure.read_text(encoding="utf-8") for figure in figures)


@each_release
def test_stored_sentences_are_still_translated(release):
    """A saved run holds English templates, so one that the code no longer uses must stay in the catalogue."""
    stored = set(release.snapshot("interface")["sentences"])
    for name in release.saved_names():
        stored.update(sentences(release.snapshot(f"saved/{name}")))
    spanish = catalogue("es")
    worded = sorted(filter(has_words, stored))
    assert [template for template in worded if template not in spanish] == []
    assert [template for template in worded if fields(template) != fields(spanish[template])] == []


@each_saved_run
def test_python_reads_it(release, name):
    release.unpack_run(name, Path("run"))
    saved = release.snapshot(f"saved/{name}")
    results = cbadsl.load_results("run")
    assert results.to_dict() == saved
    assert results.objective == saved.get("fit", {}).get("objective")
    assert list(results.series.index) == saved.get("series", {}).get("year", [])
    assert list(results.parameters.index) == list(saved.get("fit", {}).get("parameters", {}))
    assert list(results.reference_points.index) == list(saved.get("reference_points", {}))
    assert list(results.warnings["code"]) == [warning["code"] for warning in saved["warnings"]]
    if "failure" in saved:
        with pytest.raises(cbadsl.RunFailed, match="not identifiable"):
            results.advice  # noqa: B018
    else:
        assert list(results.advice["catch"]) == [advice["catch"] for advice in saved.get("advice", [])]


@each_release
def test_all_the_saved_runs_are_compared_in_every_format(release, blank_figures):
    for name in release.saved_names():
        release.unpack_run(name, Path(name))
    run_line(f"cbadsl compare {' '.join(release.saved_names())} --format all --lang es --out all")
    page = Path("all/comparison.html").read_text(encoding="utf-8")
    assert all(name in page for name in release.saved_names())
