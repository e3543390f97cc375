import datetime
import io
import zipfile

import numpy as np
import pytest

from tests.data.helpers import WORKBOOKS, ods, read, refusal, saved, xls, xlsx

SERIES = [["Año", "t"], [1990, 11.609], [1991, 5]]


@pytest.fixture(params=WORKBOOKS)
def write(request):
    return WORKBOOKS[request.param]


def test_a_stored_number_is_never_ambiguous_but_text_is(tmp_path, write):
    assert read(tmp_path, write({"a": SERIES})).values.tolist() == [11.609, 5]
    problem = refusal(tmp_path, write({"a": [["Año", "t"], [1990, "11.609"]]}))
    assert str(problem.message).startswith("t.csv, sheet a, row 2, column B: in `11.609`")


def test_choosing_a_sheet(tmp_path, write):
    content = write({"Capturas": SERIES[:2], "Índices": SERIES})
    assert refusal(tmp_path, content).code == "ambiguous-sheet"
    assert "did you mean `Índices`" in refusal(tmp_path, content, sheet="Índice").render()
    assert read(tmp_path, content, sheet="indices").values.tolist() == [11.609, 5]


def test_choosing_a_range(tmp_path, write):
    content = write({"a": [[], *(["", "Año", 1, "", *row] for row in SERIES), ["", "", "", "", 1992, 9]]})
    table = read(tmp_path, content, cells="E2:F4")
    assert table.values.tolist() == [11.609, 5]
    assert str(table.locate(year=1991)[0]) == "t.csv, sheet a, row 4, column F"


@pytest.mark.parametrize("value", ["#DIV/0!", "=1+1", True, datetime.date(2020, 5, 1)])
def test_errors_formulas_and_dates_are_not_numbers(tmp_path, value):
    problem = refusal(tmp_path, xlsx({"a": [*SERIES, [1992, value]]}))
    assert f"row 4, column B: `{value}` is not a number" in str(problem.message)


def test_an_error_in_an_old_workbook_is_not_taken_as_missing(tmp_path):
    problem = refusal(tmp_path, xls({"a": [*SERIES, [1992, "#DIV/0!"]]}))
    assert "row 4, column B: `#DIV/0!` is not a number" in str(problem.message)


@pytest.mark.parametrize("write", [xls, xlsx])
def test_not_available_is_missing(tmp_path, write):
    assert np.isnan(read(tmp_path, write({"a": [*SERIES, [1992, "#N/A"]]})).values[2])


def edited(content, member, old, new):
    def write(buffer):
        with (
            zipfile.ZipFile(io.BytesIO(content)) as given,
            zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as copy,
        ):
            assert old in given.read(member)
            for name in given.namelist():
                copy.writestr(
                    name, given.read(name).replace(old, new) if name == member else given.read(name)
                )

    return saved(write)


def test_an_error_stored_as_zero_is_not_zero(tmp_path):
    content = edited(ods({"a": [*SERIES, [1992, 0]]}), "content.xml", b">0<", b">#DIV/0!<")
    assert "row 4, column B: `#DIV/0!`" in str(refusal(tmp_path, content).message)


def test_a_stray_cell_far_away_is_refused_before_memory_is_taken(tmp_path):
    content = edited(xlsx({"a": SERIES}), "xl/worksheets/sheet1.xml", b'r="B3"', b'r="CA1048576"')
    assert refusal(tmp_path, content).code == "table-too-large"
    repeated = b'<table:table-row table:number-rows-repeated="9000000">'
    content = edited(ods({"a": SERIES}), "content.xml", b"<table:table-row>", repeated)
    assert refusal(tmp_path, content).code == "table-too-large"


def test_a_damaged_workbook(tmp_path, write):
    assert refusal(tmp_path, write({"a": SERIES})[:700]).code == "bad-workbook"


def with_results(*results):
    """A workbook that asks to be calculated, with one formula for each stored result."""
    content = xlsx({"a": [["Año", "t", "n"], *([1990 + n, f"={n}", 1] for n in range(len(results)))]})
    for number, result in enumerate(results):
        formula = f"<f>{number}</f>".encode()
        content = edited(
            content, "xl/worksheets/sheet1.xml", formula + b"<v></v>", formula + b"<v>%d</v>" % result
        )
    return content


def test_a_zero_among_calculated_formulas_is_read_with_a_warning(tmp_path):
    table = read(tmp_path, with_results(7, 0), column="t")
    assert (table.values.tolist(), [doubt.code for doubt in table.doubts]) == ([7, 0], ["uncalculated-zero"])
    as_excel_saves_it = edited(with_results(0, 0), "xl/workbook.xml", b'fullCalcOnLoad="1"', b"")
    assert read(tmp_path, as_excel_saves_it, column="t").values.tolist() == [0, 0]


def test_uncalculated_formulas_do_not_leave_their_neighbour_as_the_only_column(tmp_path):
    assert refusal(tmp_path, with_results(0, 0)).code == "ambiguous-column"


def test_a_formula_that_was_copied_down_has_no_text(tmp_path):
    content = xlsx({"a": [*SERIES, [1992, "=7"]]})
    content = edited(content, "xl/worksheets/sheet1.xml", b"<f>7</f>", b'<f t="shared" si="0"/>')
    assert refusal(tmp_path, content).code == "not-a-number"


def test_a_formula_of_an_old_workbook_may_give_an_empty_text(tmp_path):
    import xlwt

    content = xls({"a": [*SERIES, [1992, xlwt.Formula('IF(B2>0;"";B2)')]]})
    assert np.isnan(read(tmp_path, content).values[2])


def test_a_merged_port_serves_where(tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    for row in (["Puerto", "Año", "t"], ["A", 1990, 1], [None, 1991, 2], ["B", 1990, 3], [None, 1991, 4]):
        book.active.append(row)
    book.active.merge_cells("A2:A3")
    assert refusal(tmp_path, saved(book.save), where="Puerto = B").code == "missing-label"
    book.active.merge_cells("A4:A5")
    assert read(tmp_path, saved(book.save), where="Puerto = B").values.tolist() == [3, 4]


def test_a_number_merged_in_an_ods(tmp_path):
    plain = ods({"a": [["Año", "t"], [1990, 7], [1991, ""]]})
    content = edited(
        plain, "content.xml", b'office:value="7"', b'office:value="7" table:number-rows-spanned="2"'
    )
    assert refusal(tmp_path, content).code == "merged-cells"
