"""HTML, Jinja, Python and spreadsheet formulas in titles, headings and cells, from the file to every output."""

import ast
import csv
import html
import io
import json
import zipfile
from xml.etree import ElementTree

import pytest

from tests.helpers import SMALL_STOCK, cbadsl

# Short, because a message shows only the start of a long cell.
TEXT = "=1+1<blink>{{7*7}}{x}''';zap()\\N"
HEADING = f"{TEXT} t"
STOCK = f'''
{SMALL_STOCK.replace("Made up", TEXT)}
data {{ index = read("={{{{7+7}}}} &'.xlsx", sheet = "=1+1<blink>", column = "{HEADING}") in t }}
likelihood {{ index: index ~ lognormal(estimate(1) * ssb, cv = 0.2) }}  # {TEXT}
acknowledge {{ power-of-ten = "{TEXT}" }}
published "{TEXT}" {{ ssb[2003] = 100 t }}
report {{ authors = ["{TEXT}"]; institution = "{TEXT}"; series = "{TEXT}" }}
projection {{ years = 2006..2007; recruits = 100 thousands; replicates = 2 }}
control_rule {{ f = 0.1; cap = 1 t because """{TEXT}
zap()""" }}
'''


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    import openpyxl

    folder, book = tmp_path_factory.mktemp("text"), openpyxl.Workbook()
    book.active.title = "=1+1<blink>"
    for row in [["year", HEADING], *zip(range(2001, 2006), [150, 160, 1700, 175, 180], strict=True)]:
        book.active.append(row)
    book.active["B1"].data_type = "s"
    book.save(folder / "={{7+7}} &'.xlsx")
    (folder / "a.stock").write_text(STOCK, encoding="utf-8")
    done = cbadsl("run", "a.stock", "--out", "out", "--format", "docx,xlsx,csv,svg", cwd=folder)
    assert done.returncode == 0, done.stderr
    assert TEXT in done.stdout
    return folder


def test_results(folder):
    results = json.loads((folder / "out/results.json").read_bytes())
    assert results["stock"]["title"] == TEXT
    (warning,) = (warning for warning in results["warnings"] if warning["code"] == "power-of-ten")
    assert (warning["acknowledged"], warning["about"]) == (TEXT, "data")
    assert warning["acknowledged_text"] == {"": TEXT}


def test_the_page(folder):
    page = (folder / "out/report.html").read_text(encoding="utf-8")
    assert "<blink" not in page
    assert "<blink>49" not in html.unescape(page)
    assert f"Acknowledged by the analyst: {TEXT}" in html.unescape(page)


def test_word_excel_and_figures(folder):
    parts = [path.read_bytes() for path in folder.glob("out/**/*.svg")]
    for file in ("report.docx", "advice-sheet.docx", "report.xlsx"):
        with zipfile.ZipFile(folder / "out" / file) as archive:
            own = [archive.read(name) for name in archive.namelist() if name.endswith(".xml")]
        assert any(TEXT in "".join(ElementTree.fromstring(part).itertext()) for part in own)
        parts += own
    tags = {element.tag for part in parts for element in ElementTree.fromstring(part).iter()}
    assert not [tag for tag in tags if tag.endswith(("blink", "spreadsheetml/2006/main}f"))]


def test_csv_files(folder):
    texts = [path.read_text(encoding="utf-8-sig") for path in folder.glob("out/**/*.csv")]
    assert any("={{7+7}}" in text for text in texts)
    assert not [
        cell for text in texts for row in csv.reader(io.StringIO(text)) for cell in row if cell[:1] == "="
    ]


def test_generated_python(folder):
    assert cbadsl("compile", "a.stock", cwd=folder).returncode == 0
    module = ast.parse((folder / "a.py").read_bytes())
    assert "zap" not in {node.id for node in ast.walk(module) if isinstance(node, ast.Name)}


def test_the_terminal(folder):
    done = cbadsl("check", "a.stock", cwd=folder)
    assert f"headed `{HEADING}`" in " ".join(done.stdout.split())
    assert "acknowledged[power-of-ten]: ={{7+7}} &'.xlsx, sheet =1+1<blink>, row 4, column B" in done.stdout
