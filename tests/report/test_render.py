import re

import pytest

from cbadsl.language.errors import InputError
from cbadsl.language.messages import msg
from cbadsl.report.status import StockStatus
from tests.helpers import SMALL_STOCK, assess, model_of, stock_results
from tests.report.examples import failure, page, render, small_results, visible, without_figures


@pytest.fixture(scope="module")
def anchoita():
    return page(stock_results("anchoita"), language="es")


def test_chapters_come_in_the_order_of_an_official_report(anchoita):
    wanted = ["summary", "data", "methods", "fit", "stock", "reference_points", "projections", "advice"]
    wanted += ["published", "caveats", "provenance"]
    assert [name for name in re.findall(r'<section id="(\w+)"', anchoita) if name in wanted] == wanted


def test_the_figures_that_an_assessment_needs_are_there(anchoita):
    needed = {"history", "fit_yield", "fit_acoustic", "fit_eggs", "fit_ages", "selectivity", "stock_recruit"}
    assert needed | {"kobe", "risk", "projection", "control_rule"} <= set(
        re.findall(r'id="figure-(\w+)', anchoita)
    )


def test_figures_and_tables_are_numbered_in_turn(anchoita):
    for word in ("Figura", "Tabla"):
        numbers = list(map(int, re.findall(rf"<b>{word} (\d+)\.</b>", anchoita)))
        assert numbers == list(range(1, len(numbers) + 1)) and len(numbers) > 10


def test_the_summary_tells_the_cap_from_the_models_catch(anchoita):
    summary = visible(anchoita[: anchoita.index("<nav")])
    catch = f"{round(stock_results('anchoita')['advice'][0]['catch'], -3):,.0f}".replace(",", ".")
    assert "Captura recomendada 120.000 t" in summary
    assert f"(CBA), 2024 {catch} t" in summary
    # The independent implementation has 1,447,541 t against a target of 638,617 t.
    assert "1.450.000 t" in summary and "2,27 veces su objetivo de 639.000 t" in summary
    assert "especie como presa" in summary


def test_a_published_figure_that_differs_has_its_reason(anchoita):
    figures = stock_results("anchoita")["published"][0]["figures"]
    reasons = [figure["reason"]["es"] for figure in figures if not figure["agrees"]]
    assert reasons and all(" ".join(reason.split()) in visible(anchoita) for reason in reasons)


def test_a_failure_is_said_first_and_no_advice_is_given():
    results = small_results('report { summary = "Take 999 t." }')
    catch = f"{results['advice'][0]['catch']:.3g}"
    assert catch in visible(page(without_figures(results)))
    results["stock"]["bundled_example"] = True
    words = visible(page(results | {"failure": failure("it went wrong")}))
    assert words.startswith("This assessment failed, and gives no catch advice. it went wrong")
    words = words.split("The model as it was written")[0]
    assert "CBA" not in words and "Take 999" not in words and "Catch options" not in words


@pytest.mark.parametrize(
    ("change", "start"),
    [
        ({"bundled_example": True}, "This is the example that comes with cbadsl"),
        ({"illustrative": "Invented."}, "The data are illustrative."),
    ],
)
def test_what_is_not_a_real_assessment_says_so_before_its_title(change, start):
    results = without_figures(small_results())
    results["stock"] |= change
    assert visible(page(results)).startswith(start)


def test_warnings_are_counted_in_the_summary_and_listed_with_their_acknowledgement():
    results = without_figures(small_results())
    entry = {"message": "", "text": msg("the fit converged").to_json(), "hint": None, "place": None}
    results["warnings"] = [entry | {"code": "one"}, entry | {"code": "two", "acknowledged": "We know."}]
    words = visible(page(results))
    assert "failed diagnostics: 1." in words and "Acknowledged by the analyst: We know." in words


@pytest.mark.parametrize(
    ("biomass", "f", "tones"),
    [(50, 0.1, ("failure", "good")), (75, 0.3, ("warning", "warning")), (100, 0.4, ("good", "failure"))],
)
def test_status_against_target_and_limit(biomass, f, tones):
    now = StockStatus(2020, biomass, f, None, target_biomass=100, limit_biomass=50, target_f=0.2, limit_f=0.4)
    assert (now.biomass_verdict()[1], now.f_verdict()[1]) == tones


def test_a_century_of_forty_ages_stays_under_three_megabytes():
    big = ["stock.years=1901..2000", "stock.ages=1..40+", "growth.stock=age * 1 kg", "maturity.at_age=1"]
    big += ["initial_state.numbers=unfished(100 thousands)", "fleet.trawl.selectivity=logistic(5, 3)"]
    data = "likelihood { ages: exp(-age / 9) * (1 + year / 900) ~ multinomial(trawl.catch, size = 50) }"
    html = page(assess(model_of(SMALL_STOCK + data, *big)))
    assert 'id="figure-fit_ages"' in html and len(html.encode()) < 3_000_000


def test_the_same_results_give_the_same_bytes_and_are_left_as_they_were():
    results = small_results()
    assert page(results, language="es") == page(results, language="es")
    assert results == small_results()


@pytest.mark.parametrize(("options", "hint"), [({"formats": ["doc"]}, "docx"), ({"language": "fr"}, "es")])
def test_an_unknown_format_or_language_is_refused(options, hint):
    with pytest.raises(InputError, match=hint):
        render(small_results(), **options)


def test_input_tables_are_printed_without_their_empty_years():
    results = small_results('data { eggs = table("""year,n\n2002,7\n2003,NA\n2005,9""") }')
    table = visible("<body>" + page(results).split('id="table-data_eggs"')[1].split("</figure>")[0])
    assert "Year Value 2002 7 2005 9 How" in table


def test_the_usual_risk_is_put_in_words(anchoita):
    assert "por debajo de su límite en 2024" in visible(anchoita)


@pytest.mark.parametrize("discarding", [(), ("trawl.retained=0.5", "trawl.discard_mortality=1")])
def test_the_catch_by_age_says_that_f_counts_discards_only_where_there_are_some(discarding):
    words = visible(page(without_figures(small_results("", *discarding))))
    assert "The acceptable catch of 2006 by age" in words
    assert ("F counts the discarded fish that die" in words) == bool(discarding)


@pytest.mark.parametrize(("risks", "is_shown"), [("ssb < limit.ssb", True), ("ssb < 1 t, ssb > 1 t", False)])
def test_the_page_has_risks_by_year_for_a_lone_condition_only(risks, is_shown):
    assert ("Risk, 2008" in visible(page(small_results("", f"projection.risks=[{risks}]")))) == is_shown
