import codecs
import io

import docx
import pytest
from PIL import Image

from cbadsl.language.errors import InputError
from tests.helpers import model_of
from tests.report.examples import WITH_ADVICE, page, render, small_results, visible, without_figures


def introduction(results, language="en"):
    html = page(without_figures(results), language=language)
    return html.split('<section id="introduction">')[1].split("</h2>")[1].split("</section>")[0]


def words(prose, *overrides, language="en"):
    results = small_results(f'report {{ introduction = """{prose}""" }}', *overrides)
    return visible("<body>" + introduction(results, language))


# In 2001 the stock has 50 thousand mature fish of 2 kg and 20 thousand of 3 kg: 160 t.
@pytest.mark.parametrize(
    ("quote", "english", "spanish"),
    [
        ("ssb[2001]", "160 t", "160 t"),
        ("ssb[2001] * 10 * 1.2345", "1,980 t", "1.980 t"),
        ("ssb[2001] * 12.345 | whole", "1,975 t", "1.975 t"),
        ("ssb[2001] / 3 | 5", "53.333 t", "53,333 t"),
        ("ssb[2001] / biomass[2001] | percent", "61.5%", "61,5%"),
        ("recruits[2001]", "100 thousands", "100 miles"),
        ("growth.stock[2]", "2 kg", "2 kg"),
        ("last_year + 1", "2006", "2006"),
        ("mortality.natural", "0.2", "0,2"),
    ],
)
def test_quoted_values(quote, english, spanish):
    assert [words(f"{{{{ {quote} }}}}", language=language) for language in ("en", "es")] == [english, spanish]


def test_prose_follows_the_run():
    assert words("{{ ssb[2001] }}", "growth.stock=[2, 4, 6] in kg") == "320 t"


def test_the_advised_catch_is_quoted_to_the_tonne():
    heavy = "growth.stock=[1, 2, 3] in t"
    catch = small_results("", heavy)["advice"][0]["catch"]
    assert words("{{ control_rule.advised_catch }}", heavy) == f"{catch:,.0f} t"


def test_quotes_do_not_appear_among_published_figures():
    results = small_results('report { summary = "{{ ssb[2001] }}" }\npublished "P" { ssb[2001] = 160 t }')
    assert [entry["source"] for entry in results["published"]] == ["P"]


def test_markdown_is_typeset_and_html_stays_text():
    html = introduction(
        small_results(
            '''report { introduction = """
              # Área
              *Engraulis* **sp.** <b>x</b> \\{{ 1 }} [a](https://example.org) [b](javascript:alert(1))

              3. third
                 - nested

              Table: Ports.

              | port | boats |
              |---|---|
              | north | 12 |
            """ }'''
        )
    )
    assert (
        "<h3>Área</h3>" in html
        and "<em>Engraulis</em> <strong>sp.</strong> &lt;b&gt;x&lt;/b&gt; {{ 1 }}" in html
    )
    assert html.count("<a ") == 1 and '<ol start="3">' in html
    assert visible("<body>" + html).endswith("third – nested Table 1. Ports. port boats north 12")


def test_files_by_language_with_a_picture(tmp_path):
    (tmp_path / "text").mkdir()
    Image.new("RGB", (40, 30)).save(tmp_path / "text" / "el mapa.jpg")
    (tmp_path / "text" / "en.md").write_bytes(
        codecs.BOM_UTF8 + b"# Area\r\n\r\n![The map.](<el mapa.jpg>)\r\n"
    )
    (tmp_path / "text" / "es.md").write_bytes("El año {{ last_year }}.".encode("cp1252"))
    block = 'report { introduction = text(en = markdown("text/en.md"), es = markdown("text/es.md")) }'
    results = small_results(block, folder=tmp_path)
    assert "El año 2005." in introduction(results, "es")
    assert "<h3>Area</h3>" in introduction(results) and "data:image/jpeg;base64," in introduction(results)
    word = render(without_figures(results), formats=["docx"])["report.docx"]
    assert len(docx.Document(io.BytesIO(word)).inline_shapes) == 1


@pytest.mark.parametrize(
    ("prose", "expected"),
    [
        ("one\ntwo {{ sbb[2001] }}", r"(?s)`sbb` is not defined.*intro.md:2:5.*did you mean `ssb`"),
        ("{{ ssb }}", "a single number is needed"),
        ("{{ ssb[2001] + }}", r"intro.md:1:1"),
        ("{{ ssb[2001] | percnt }}", "did you mean `percent`"),
        ("a {{ ssb[2001] }", r"(?s)a quoted value reads `\{\{ formula \}\}`.*intro.md:1:3"),
        ("{{ estimate(1) }}", "estimate"),
        ("![a](nowhere.png)", "does not exist"),
        ("![a](intro.md)", "not a PNG or JPEG"),
        ("![a](https://example.org/a.png)", "needs no network"),
    ],
)
def test_mistakes_are_found_before_the_fit_and_shown_in_place(tmp_path, prose, expected):
    (tmp_path / "intro.md").write_text(prose, encoding="utf-8")
    with pytest.raises(InputError, match=expected):
        model_of(WITH_ADVICE + 'report { introduction = markdown("intro.md") }', folder=tmp_path)


@pytest.mark.parametrize(
    ("key", "expected"),
    [
        ('summary = markdown("a.csv")', "only from .md"),
        ("summary = 3", "text between"),
        ("title = 3", "text between"),
    ],
)
def test_prose_must_be_text(key, expected):
    with pytest.raises(InputError, match=expected):
        model_of(WITH_ADVICE + f"report {{ {key} }}")
