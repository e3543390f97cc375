import csv
import io
import shutil
import subprocess
import zipfile
from xml.etree import ElementTree

import docx
import openpyxl
import pytest

from cbadsl.language.errors import InputError
from tests.helpers import assess, model_of
from tests.report.examples import WITH_ADVICE, page, render, small_results, visible, without_figures

TEXT = "=1+1 <script>alert(1)</script> {{ 7*7 }} {x} $a^{$ ]]> &amp;"


@pytest.fixture(scope="module")
def results():
    text = WITH_ADVICE.replace("Made up", TEXT)
    text += f'report {{ authors = ["{TEXT}"]; institution = "{TEXT}" }}\n'
    text += f'published "{TEXT}" {{ ssb[2001] = 1 t because "{TEXT}" }}'
    found = assess(model_of(text))
    found["reference_points"][TEXT + "\x01"] = found["reference_points"]["target"] | {"role": None}
    return found


@pytest.fixture(scope="module")
def files(results):
    return render(results, language="es", formats=["all"])


def rows_of(content):
    return list(csv.reader(io.StringIO(content.decode("utf-8"))))


def test_every_figure_and_table_has_its_file(files):
    html = files["report.html"].decode()
    svg, png = ({name[:-4] for name in files if name.endswith(kind)} for kind in (".svg", ".png"))
    assert svg == png and len(svg) == html.count('<figure class="chart"') > 5
    tables = [name for name in files if name.endswith(".csv")]
    assert len(tables) >= html.count('<figure class="table')
    assert len(openpyxl.load_workbook(io.BytesIO(files["report.xlsx"])).sheetnames) == len(tables) + 1


def test_the_analysts_text_stays_text_in_the_page_and_its_figures(files):
    html = files["report.html"].decode()
    assert "<script" not in html and visible(html).count(TEXT) >= 5
    for name in (name for name in files if name.endswith(".svg")):
        assert not [e for e in ElementTree.fromstring(files[name]).iter() if e.tag.endswith("script")]


def test_csv_is_tidy_with_every_digit_and_a_decimal_point(files, results):
    heading, *rows = rows_of(files["tables/series.csv"])
    assert [float(row[heading.index("spawning_biomass_t")]) for row in rows] == results["series"]["ssb"]
    heading, *rows = rows_of(files["tables/numbers_at_age.csv"])
    assert heading == ["year", "age", "value_thousands"]
    assert [(*row[:2], float(row[2])) for row in rows[:2]] == [("2001", "1", 100), ("2001", "2", 50)]


def test_no_spreadsheet_cell_is_a_formula(files):
    assert rows_of(files["tables/reference_points.csv"])[-1][0].startswith("'=1+1")
    cells = [
        c for sheet in openpyxl.load_workbook(io.BytesIO(files["report.xlsx"])) for row in sheet for c in row
    ]
    assert TEXT in [cell.value for cell in cells]
    assert not [cell for cell in cells if cell.data_type == "f"]


def test_the_workbook_holds_numbers_as_numbers(files, results):
    sheet = openpyxl.load_workbook(io.BytesIO(files["report.xlsx"]))["Estimaciones por año"]
    heading, *rows = sheet.iter_rows(min_row=3, max_row=8, values_only=True)
    column = heading.index("Biomasa reproductiva (t)")
    assert [row[column] for row in rows] == pytest.approx(results["series"]["ssb"], rel=1e-14)


def test_word_has_styles_pictures_numbered_captions_and_its_own_equations(files):
    word = docx.Document(io.BytesIO(files["report.docx"]))
    styled = [(paragraph.style.name, paragraph.text) for paragraph in word.paragraphs]
    assert ("Title", TEXT) in styled and ("Heading 1", "1  Resumen y recomendación") in styled
    html, xml = files["report.html"].decode(), word.element.xml
    assert len(word.inline_shapes) == xml.count("SEQ Figura") == html.count('<figure class="chart"')
    assert xml.count("<m:oMath>") == html.count("<math ") > 15


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
def test_another_program_opens_the_word_file(files, tmp_path):
    (tmp_path / "report.docx").write_bytes(files["report.docx"])
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    subprocess.run(
        ["soffice", profile, "--headless", "--convert-to", "odt", "report.docx"], cwd=tmp_path, check=True
    )
    assert "Resumen y recomendación" in zipfile.ZipFile(tmp_path / "report.odt").read("content.xml").decode()


def test_a_wide_table_continues_below_with_its_years():
    results = without_figures(small_results())
    table = {
        "dims": {"year": [2001], "age": list(range(1, 31))},
        "values": [list(range(101, 131))],
        "unit": "t",
    }
    results["data"] = [{"name": "wide", "file": "wide.csv", "how": [], "sha256": "", "table": table}]
    html = page(results).split('id="table-data_wide"')[1].split("</figure>")[0]
    assert html.count("<td>2001</td>") == 2 and all(f">{value}<" in html for value in range(101, 131))


def own_page(folder, template):
    (folder / "report.html").write_text(template, encoding="utf-8")
    return page(without_figures(small_results()), templates=folder)


def test_an_institute_extends_the_page(tmp_path):
    (tmp_path / "logo.svg").write_text("<svg/>", encoding="utf-8")
    html = own_page(
        tmp_path,
        '{% extends "default/report.html" %}{% block letterhead %}'
        '<img src="{{ image("logo.svg") }}"> Año {{ results.advice[0].year }}{% endblock %}',
    )
    assert '<img src="data:image/svg+xml;base64,PHN2Zy8+"> Año 2006' in html and "Summary and advice" in html


@pytest.mark.parametrize(
    ("template", "cause"),
    [
        ("\n{% if %}", r"report.html:2"),
        ("\n\n{{ results.nothing.more }}", r"report.html:3.*nothing"),
        ("{{ document.__class__.__mro__ }}", "unsafe"),
        ("{{ results.clear() }}", "unsafe"),
        ('{% include "../outside.html" %}', "outside.html"),
        ('{{ image("../outside.png") }}', "no picture"),
    ],
)
def test_a_bad_template_is_named_and_stays_in_the_sandbox(tmp_path, template, cause):
    for name in ("outside.html", "outside.png"):
        (tmp_path / name).write_text("outside", encoding="utf-8")
    (tmp_path / "templates").mkdir()
    with pytest.raises(InputError, match=cause):
        own_page(tmp_path / "templates", template)


def test_an_institutes_word_file_gives_the_header_and_the_styles(tmp_path):
    own = docx.Document()
    own.sections[0].header.paragraphs[0].text = "Our letterhead"
    own.styles["Heading 1"].font.name = "Georgia"
    own.save(tmp_path / "report.docx")
    results = without_figures(small_results())
    word = docx.Document(io.BytesIO(render(results, formats=["docx"], templates=tmp_path)["report.docx"]))
    assert word.sections[0].header.paragraphs[0].text == "Our letterhead"
    assert word.styles["Heading 1"].font.name == "Georgia"
    (tmp_path / "report.docx").write_bytes(b"not Word")
    with pytest.raises(InputError, match="cannot be read as a Word file"):
        render(results, formats=["docx"], templates=tmp_path)
