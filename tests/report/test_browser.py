"""Every bundled stock's report, in both languages, in headless Chromium."""

import os
import re
import shutil

import pytest

from cbadsl.language.messages import LANGUAGES, Message, catalogue
from tests.helpers import STOCKS, stock_results
from tests.report.examples import crowded_results, render, render_comparison, small_results

_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]

# For each figure: how many panels are drawn at a readable size, and which labels leave their panel.
_FIGURES = """[...document.querySelectorAll("figure.chart")].map(figure => {
  const panels = [...figure.querySelectorAll(".panels > svg")];
  const outside = panels.flatMap(svg => [...svg.querySelectorAll("text")].filter(text => {
    const box = text.getBoundingClientRect(), frame = svg.getBoundingClientRect();
    return box.left < frame.left - 1 || box.right > frame.right + 1
      || box.top < frame.top - 2 || box.bottom > frame.bottom + 2;
  }).map(text => text.textContent));
  const drawn = panels.filter(svg => svg.getBoundingClientRect().width > 300 && svg.querySelector("path, image"));
  return {id: figure.id, panels: panels.length, drawn: drawn.length, outside};
})"""


@pytest.fixture(scope="module")
def browser():
    names = (os.environ.get("CBADSL_CHROMIUM", ""), "chromium", "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        pytest.skip("no Chromium is on the PATH, or named by CBADSL_CHROMIUM")
    playwright = pytest.importorskip("playwright.sync_api")
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=_FLAGS, chromium_sandbox=not is_root)


def opened(browser, content, folder):
    """The page on a phone, and whatever it complained of or asked for."""
    path = folder / "report.html"
    path.write_bytes(content)
    page, faults = browser.new_page(viewport={"width": 400, "height": 800}, offline=True), []
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda fault: faults.append(str(fault)))
    page.on("request", lambda request: request.url == path.as_uri() or faults.append(request.url))
    page.goto(path.as_uri())
    return page, faults


def check(page, faults):
    assert page.evaluate("document.documentElement.scrollWidth") <= 400
    figures = page.evaluate(_FIGURES)
    assert figures and [f for f in figures if f["outside"] or not 0 < f["drawn"] == f["panels"]] == []
    text = page.evaluate(
        "[...document.querySelectorAll('pre, code')].forEach(e => e.remove()); document.body.textContent"
    )
    assert re.findall(r"\{\w+[:}]|\b(?:nan|None|inf)\b|Message\(|`", text) == []
    assert faults == []


def pages_of(pdf):
    return len(re.findall(rb"/Type\s*/Page\b", pdf))


def check_sheet(browser, content, folder, *, has_figure=True):
    """It reads on a phone, and prints on two pages at most with nothing cut off."""
    page, faults = opened(browser, content, folder)
    assert page.locator("code, pre").count() == 0
    assert 1 <= pages_of(page.pdf(prefer_css_page_size=True)) <= 2
    if has_figure:
        check(page, faults)
    assert cut_off_on_paper(page) == []
    page.close()


def cut_off_on_paper(page):
    # The width of A4 between its margins.
    page.set_viewport_size({"width": 672, "height": 986})
    page.emulate_media(media="print")
    wide = "[...document.querySelectorAll('.scroll, pre')].filter(e => e.scrollWidth > e.clientWidth + 1)"
    return page.evaluate(f"{wide}.map(e => e.textContent.slice(0, 60))")


@pytest.mark.parametrize("language", LANGUAGES)
@pytest.mark.parametrize("name", sorted(path.stem for path in STOCKS.glob("*.stock")))
def test_each_stocks_report(browser, tmp_path, monkeypatch, name, language):
    results, said, original = stock_results(name), set(), Message.render
    monkeypatch.setattr(
        Message, "render", lambda self, *to, **named: said.add(self.template) or original(self, *to, **named)
    )
    files = render(results, language=language)
    content = files["report.html"]
    assert len(content) < 3_000_000
    page, faults = opened(browser, content, tmp_path)
    assert page.locator("html").get_attribute("lang") == language
    assert page.locator("math").first.bounding_box()["height"] > 10
    headline = page.locator(".key-figures .value").first.bounding_box()
    assert headline["y"] + headline["height"] < 800
    check(page, faults)
    check_sheet(browser, files["advice-sheet.html"], tmp_path)
    if language != "en":
        sentences = {
            template for template in said if re.search("[A-Za-z]{2}", re.sub(r"\{.*?\}", "", template))
        }
        assert sentences - catalogue(language).keys() == set()


def test_a_failed_fit(browser, tmp_path):
    page, faults = opened(
        browser, render(stock_results("caballa", scenario="as_printed"))["report.html"], tmp_path
    )
    assert page.locator("body").inner_text().startswith("This assessment failed")
    check(page, faults)


def test_a_comparison(browser, tmp_path):
    runs = {"last_year" * 9: small_results(), "this year": small_results("", "mortality.natural=0.3")}
    check(*opened(browser, render_comparison(runs, language="es")["comparison.html"], tmp_path))


def test_on_paper_nothing_is_cut_off(browser, tmp_path):
    page, _ = opened(browser, render(stock_results("anchoita"), language="es")["report.html"], tmp_path)
    assert cut_off_on_paper(page) == []
    assert page.pdf(prefer_css_page_size=True).startswith(b"%PDF")


def test_a_sheet_with_many_warnings_and_long_prose_is_still_two_pages(browser, tmp_path):
    content = render(crowded_results(), language="es")["advice-sheet.html"]
    check_sheet(browser, content, tmp_path, has_figure=False)
