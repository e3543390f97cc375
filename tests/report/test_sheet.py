"""The summary and the advice sheet: what they say, how they round, and that they hold no code."""

import io
import json
import lzma
import re
import shutil
import subprocess
import sys
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cbadsl.assessment.reporting import report_of_family
from cbadsl.language.errors import InputError
from cbadsl.language.messages import LANGUAGES, Message, msg
from cbadsl.report.conditions import condition_in_words
from cbadsl.report.contract import Run
from cbadsl.report.formats.word import word_file
from cbadsl.report.plain_warnings import DIAGNOSTICS, WARNINGS
from cbadsl.report.render import report_document
from cbadsl.report.sheet import advice_sheet
from cbadsl.report.simulated import risk_in_words, rounded_catch, shown_parts
from cbadsl.report.text import has_code
from cbadsl.results.run import Results
from tests.helpers import ROOT, SMALL_STOCK, STOCKS, assess, model_of, stock_results
from tests.report.examples import (
    chapter,
    crowded_results,
    failure,
    page,
    render,
    sheet,
    small_results,
    visible,
)

RANDOM = ("projection.start=scaled_start(cv = 0.3)", "projection.replicates=200")
RELEASE_1 = sorted((ROOT / "tests/promises/release_1/saved").glob("*.json.xz"))


def code_in(words):
    """Written apart from the product's own `has_code`."""
    return re.findall(r"\S*(?:--|_|`|\[|[<>{}]|[a-z]\.[a-z]|\.stock|\.csv)\S*", words)


def warning(code, text, **more):
    return {
        "code": code,
        "message": code,
        "text": text.to_json(),
        "hint": None,
        "place": "a.stock:1:2",
        **more,
    }


@pytest.mark.parametrize("language", LANGUAGES)
@pytest.mark.parametrize("name", sorted(path.stem for path in STOCKS.glob("*.stock")))
def test_a_bundled_stocks_summary_and_sheet_hold_no_code_and_agree(name, language):
    files = render(stock_results(name), language=language)
    summary = chapter(files["report.html"].decode(), "summary")
    words = visible(files["advice-sheet.html"].decode())
    assert code_in(summary) == code_in(words) == []
    tonnes = r"\d[\d.,]* t\b"
    assert set(re.findall(tonnes, words)) == set(re.findall(tonnes, summary)) != set()


@pytest.mark.parametrize("path", RELEASE_1, ids=lambda path: path.name.split(".")[0])
def test_results_of_release_1_give_a_sheet_with_no_code(path):
    results = json.loads(lzma.decompress(path.read_bytes()))
    words = sheet(results, language="en")
    assert code_in(words) == []
    assert ("The acceptable biological catch for" in words) == bool(results.get("advice"))
    if "merluza_de_cola" in path.name:
        assert "all years 450" in words and "further remarks by the analyst" in words


def test_word_has_the_same_sheet():
    files = render(small_results(), formats=["html", "docx"])
    xml = zipfile.ZipFile(io.BytesIO(files["advice-sheet.docx"])).read("word/document.xml").decode()
    in_word = " ".join(re.sub(r"<[^>]+>", " ", xml).split())
    sentence = re.search(
        r"The acceptable biological catch for .*? t\)\.", visible(files["advice-sheet.html"].decode())
    )
    assert sentence[0] in in_word and "Methods" not in in_word


def test_a_plain_report_does_not_load_the_library_for_word(tmp_path):
    (tmp_path / "results.json").write_text(json.dumps(small_results()), encoding="utf-8")
    command = [sys.executable, "-X", "importtime", "-m", "cbadsl", "report", "."]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace", check=True)
    assert (tmp_path / "advice-sheet.html").is_file() and not re.search(r"\|\s+docx\b", done.stderr)


# Rounding.


@pytest.mark.parametrize(
    ("catch", "error", "bounds", "shown"),
    [
        (314_291, 4990, [], 314_000),
        (16_246, 30, [], 16_250),
        (119_700, 4000, [119_800], 119_700),
        (120_300, 4000, [120_200], 120_300),
        (119_700, 4000, [120_000], 120_000),
        (430, 2000, [], 400),
        (81.26, 0.2, [], 81.26),
    ],
)
def test_a_catch_is_rounded_at_the_first_digit_of_its_error(catch, error, bounds, shown):
    assert rounded_catch(catch, error, bounds) == shown


@settings(max_examples=200, derandomize=True)
@given(st.floats(1, 1e7), st.floats(1, 1e6), st.floats(0.9, 1.1))
def test_rounding_never_takes_a_catch_past_its_cap(catch, error, share):
    shown = rounded_catch(catch, error, [catch * share])
    assert (shown > catch * share) == (catch > catch * share) and abs(shown - catch) <= error / 2 + 1e-6


def test_every_page_gives_one_rounded_cba_and_the_files_keep_its_digits():
    catches = {"catch": 119_712.3, "capped_catch": 119_712.3, "cap": 119_800}
    results = small_results('report { summary = "Take {{ control_rule.advised_catch }}." }')
    results["document"]["quoted"]["control_rule.advised_catch"]["value"] = 119_712.3
    results["advice"][0] |= catches | {"simulation_error": {"lower": 115_500, "upper": 124_100}}
    files = render(results, formats=["html", "csv"])
    html = files["report.html"].decode()
    for words in (chapter(html, "summary"), visible(files["advice-sheet.html"].decode())):
        assert words.count("119,700") == 4 and "119,712" not in words and "120,000" not in words
        assert "between 115,000 and 125,000 t" in words
    assert "rounds this CBA of 119,712 t to 119,700 t" in chapter(html, "advice")
    assert "119712.3" in files["tables/advice_options.csv"].decode()


def test_the_fleets_parts_add_up_to_the_rounded_whole():
    assert shown_parts(314_000, [200_400, 113_851, 40]) == [200_214, 113_746, 40]
    assert shown_parts(100_000, [33_400, 33_400, 33_400]) == [34_000, 33_000, 33_000]


@pytest.mark.parametrize(
    ("risk", "replicates", "words"),
    [
        (0, 1000, "less than 0.1%"),
        (0, 50, "less than 2%"),
        (1, 10**6, "more than 99.9%"),
        (0, None, "0%"),
        (0, 400, "less than 0.3%"),
        (1 / 400, 400, "less than 0.3%"),
        (1 / 50, 50, "2.0%"),
        (49 / 50, 50, "98.0%"),
    ],
)
def test_no_replicate_in_a_thousand_is_not_a_risk_of_zero(risk, replicates, words):
    assert risk_in_words(risk, replicates).render() == words


# What it says.


def test_the_cba_stands_beside_the_last_catch_and_the_last_advice():
    results = small_results("report { last_advice = 0.2 kt }")
    results["advice"][0] |= {"catch": 150.0, "capped_catch": 150.0}
    results["series"]["catch"][-1] = 120.0
    words = sheet(results)
    assert "25% more than the catch of 2005 (120 t), and 25% less than the last advice (200 t)." in words
    assert "Last advice 200 t" in words and "as the model computes it" in words


@pytest.mark.parametrize("value", ["200", "-1 t", "ssb[last_year]", "missing * 1 t", '"200 t"'])
def test_the_last_advice_must_be_a_known_catch(value):
    with pytest.raises(InputError):
        model_of(SMALL_STOCK + f"report {{ last_advice = {value} }}")


def test_the_last_catch_adds_a_fitted_fleets_landings_to_those_taken_exactly(tmp_path):
    (tmp_path / "c.csv").write_text(
        "year,a,b\n" + "".join(f"{2001 + i},{20 + i},{5 + i}\n" for i in range(5))
    )
    text = SMALL_STOCK + (
        'data { a = read("c.csv", column = "a") in t; b = read("c.csv", column = "b") in t }\n'
        "fleet lines { takes = b; selectivity = 1 }\n"
        "likelihood { a: a ~ lognormal(trawl.yield, cv = 0.1) }\n"
    )
    results = assess(model_of(text, folder=tmp_path))
    assert abs(results["series"]["catch"][-1] - 33) > 1
    words = sheet(results)
    assert "Catch, 2005 33.0 t" in words and "as the model" not in words
    assert "gives no acceptable biological catch" in words


def test_the_three_risks_are_given():
    results = small_results(
        "", *RANDOM, "control_rule.require=probability(ssb[2008] < 1.02 * target.ssb) <= 90%"
    )
    (advice,) = results["advice"]
    words = sheet(results)
    assert f"as a quota, the risk is {advice['risk_as_quota']:.1%}" in words
    assert f"the risk is {advice['risk']:.1%}." in words and "With no fishing the risk is" in words
    assert "the condition that the analyst set" in words and code_in(words) == []


def test_a_closure_is_called_one():
    words = sheet(small_results("", *RANDOM, "control_rule.require=probability(ssb[2007] < 5 kt) <= 10%"))
    assert "is 0 t. The advice is to close the fishery." in words
    assert (
        "Even with no fishing, the risk is higher" in words
        and "With no fishing the risk is more than" in words
    )


def test_advice_by_fleet_and_for_several_years():
    more = 'fleet long_line { f = 0.1; selectivity = 1 }\nlabels { trawl = "Trawlers" }\n'
    words = sheet(
        small_results(more, *RANDOM, "control_rule.years=2006..2007", "initial_state.numbers=900 millions")
    )
    whole = re.search(r"catch for 2006 is ([\d,]+) t", words)[1]
    parts = re.search(r"Trawlers ([\d,]+) \S+ long line ([\d,]+) ", words).groups()
    assert sum(int(part.replace(",", "")) for part in parts) == int(whole.replace(",", ""))
    assert whole.endswith("0") and re.search(r"For 2007 the acceptable catch is [\d,]+0 t", words)


def test_a_failed_fit_gives_its_cause_in_words_and_no_figure_of_the_stock():
    results = small_results('report { summary = "Take 999 t." }') | {
        "failure": failure("`fleet.f` went wrong")
    }
    words = sheet(results)
    assert (
        words.startswith("This assessment failed") and "The search for the best fit did not settle." in words
    )
    assert code_in(words) == [] and not re.search(r"\d t\b|no warnings|Figure", words)


@pytest.mark.parametrize(
    ("condition", "words"),
    [
        ("ssb[last_year + 2] < limit.ssb", "Spawning biomass under its limit in 2007"),
        ("not (ssb[2008] >= target.ssb)", "Spawning biomass under its target in 2008"),
        (
            "min(biomass[last_year + 1..last_year + 3]) < 1_500 t",
            "Total biomass under 1,500 t in any year from 2006 to 2008",
        ),
        ("summary.f[2007] > limit.f", "Fishing mortality over its limit in 2007"),
        ("ssb[2008] < ssb[last_year]", "Spawning biomass under its level of 2005 in 2008"),
        ("ssb[2008] < b0(20%)", "Spawning biomass under 20% of the unfished biomass in 2008"),
        ("max(ssb[2006..2008]) < limit.ssb", "the condition that the analyst set"),
        ("ssb[2007] < limit.ssb and ssb[2008] < limit.ssb", "the condition that the analyst set"),
        ("ssb[2007] < limit.biomass", "the condition that the analyst set"),
    ],
)
def test_a_condition_is_put_in_words_only_where_they_are_true(condition, words):
    run = Run(Results.from_json(small_results()), "en", report_of_family("catch_at_age"))
    assert condition_in_words(run, condition).render().replace("\u00a0", " ").startswith(words)


# Warnings.


def test_a_new_warning_is_neither_missing_nor_a_source_of_code():
    results = small_results()
    results["warnings"] = [
        warning("new-plain", Message("the survey missed {count} stations", {"count": 3})),
        warning("new-code", Message("`fleet.f` is odd: try `--with jitter`")),
        warning("new-name", Message("{name} is odd", {"name": "trawl"})),
        warning("at-bound", msg("the fit converged"), acknowledged="We know."),
    ]
    words = sheet(results)
    assert "failed diagnostics: 3." in words and "The survey missed 3 stations." in words
    assert "a further warning, of a technical kind (2 warnings)." in words
    assert "accepts: 1. An estimate stopped at the edge" in words
    assert code_in(words) == [] and "is odd" not in words


@pytest.mark.parametrize("language", LANGUAGES)
def test_the_plain_sentences_are_plain(language):
    for sentence in (*WARNINGS.values(), *DIAGNOSTICS.values()):
        assert not sentence.values and not has_code(sentence.render(language))


def test_each_documented_warning_has_a_sentence_of_its_own():
    documented = set()
    for name in ("checks.md", "audits.md"):
        text = (ROOT / "docs" / name).read_text(encoding="utf-8")
        documented.update(re.findall(r"^\| `([a-z]+(?:-[a-z]+)+)` \|", text, re.MULTILINE))
    assert len(documented) > 30
    assert documented - WARNINGS.keys() == set(), "add a sentence to cbadsl/report/plain_warnings.py"


def test_a_crowded_sheet_gives_up_prose_but_no_warning():
    results = crowded_results()
    words = sheet(results)
    assert all(WARNINGS[entry["code"]].render() in words for entry in results["warnings"])
    assert words.count("The fishery has changed.") < 8 * 15 and "further remarks by the analyst" in words


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
def test_in_word_the_sheet_is_two_pages(tmp_path):
    runs = {
        "anchoita": stock_results("anchoita"),
        "merluza": stock_results("merluza_de_cola"),
        "many": crowded_results(),
    }
    for name, results in runs.items():
        run = Run(Results.from_json(results), "es", report_of_family(results["stock"]["model"]))
        (tmp_path / f"{name}.docx").write_bytes(word_file(advice_sheet(run, report_document(run)), None))
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "pdf", *(f"{name}.docx" for name in runs)]
    subprocess.run(command, cwd=tmp_path, capture_output=True, check=True, timeout=300)
    pages = [len(re.findall(rb"/Type\s*/Page\b", (tmp_path / f"{name}.pdf").read_bytes())) for name in runs]
    assert pages == [2, 2, 2]


# Labels.


def test_labels_are_used_in_each_language():
    more = """let spawners_2 = ssb(ages = 2..)
    likelihood { idx: (year - 2000) ~ lognormal_index(biomass, cv = 0.2) }
    labels { spawners_2 = text(en = "Adults <b>", es = "Adultos"); idx = "Cruise"; limit = "Blim" }"""
    results = small_results(more, "reference_points.measure=spawners_2")
    english = page(results)
    assert "Adults &lt;b&gt;, 2005" in english and "Adultos, 2005" in sheet(results, language="es")
    assert "fitted values of Cruise" in visible(english) and "Blim is defined as" in visible(english)
    assert ">Cruise</text>" in english


@pytest.mark.parametrize(
    ("line", "words"),
    [('trawll = "A"', "trawl"), ("ssb = 3", "text"), ('ssb = ""', "1 to 80"), ('f = "A"; f = "B"', "twice")],
)
def test_a_bad_label_is_refused(line, words):
    with pytest.raises(InputError, match=words):
        model_of(SMALL_STOCK + f"labels {{ {line} }}")


@pytest.mark.parametrize("more", ["let labels = 0.1\n", "fleet labels { f = 0.1; selectivity = 1 }\n"])
def test_a_file_may_still_call_something_labels(more):
    model_of(SMALL_STOCK + more, "mortality.natural=" + ("labels" if "let" in more else "labels.f"))


def test_spawning_output_in_eggs_is_not_called_tonnes():
    results = small_results()
    results["stock"]["spawning_unit"] = "billion eggs"
    words = sheet(results)
    assert re.search(r"its target of [\d.]+ billion eggs\. The limit biomass is [\d.]+ billion eggs", words)
    assert "2007 (billion eggs)" in words


def test_a_fleet_that_is_not_directed_is_no_part_of_the_cba():
    results = small_results("fleet shrimp { f = 0.02; selectivity = 1; directed = false }")
    (advice,) = results["advice"]
    times = (advice["catch"] + advice["by_fleet"]["shrimp"]["catch"]) / results["series"]["catch"][-1]
    words = sheet(results)
    assert f"With those, the total is {abs(times - 1):.0%} " in words and "That is" not in words


def test_an_override_may_remove_what_has_a_label():
    model_of(
        SMALL_STOCK + 'reference_points { a = spr(40%); b = spr(30%) }\nlabels { a = "A" }',
        "reference_points.a=none",
    )
