"""Writes the tables that the readers are tested on. All their figures are made up."""

import io

import pytest

from cbadsl.data.options import ReadOptions
from cbadsl.data.read import read_table
from cbadsl.dimensions import Dimension, Role
from cbadsl.language.errors import InputError

AXES = {"year": tuple(range(1980, 2030)), "age": (1, 2, 3, 4, 5, 6)}


def dimensions(axes=AXES, further=()):
    """A model's dimensions, from the labels of its years, seasons and ages, and any further ones."""
    counted = [Dimension.of(Role(name), labels) for name, labels in axes.items()]
    return {dim.name: dim for dim in (*counted, *further)}


def read(folder, content, axes=AXES, further=(), **settings):
    path = folder / "table"
    path.write_bytes(content.encode("utf-8") if isinstance(content, str) else content)
    return read_table(path, ReadOptions(**settings), dimensions(axes, further), "t.csv")


def refusals(folder, content, axes=AXES, further=(), **settings):
    with pytest.raises(InputError) as raised:
        read(folder, content, axes, further, **settings)
    return raised.value.problems


def refusal(*arguments, **settings):
    return refusals(*arguments, **settings)[0]


def rows_of(text):
    """The cells of a text with semicolons, as a workbook would hold them."""
    lines = [line.split(";") for line in text.split("\n")]
    return [[int(cell) if cell.lstrip("-").isdigit() else cell for cell in line] for line in lines]


def xlsx(sheets):
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([None if value == "" else value for value in row])
    return saved(book.save)


def xls(sheets):
    import xlwt

    book = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for number, row in enumerate(rows):
            for column, value in enumerate(row):
                if value in ("#DIV/0!", "#N/A"):
                    sheet.row(number).set_cell_error(column, 0x07 if value == "#DIV/0!" else 0x2A)
                else:
                    sheet.write(number, column, value)
    return saved(book.save)


def ods(sheets):
    from odf import opendocument, table, text

    book = opendocument.OpenDocumentSpreadsheet()
    for name, rows in sheets.items():
        sheet = table.Table(name=name)
        for row in rows:
            line = table.TableRow()
            for value in row or [""]:
                kind = (
                    {"valuetype": "string"}
                    if isinstance(value, str)
                    else {"valuetype": "float", "value": value}
                )
                cell = table.TableCell(**(kind if value != "" else {}))
                if value != "":
                    cell.addElement(text.P(text=str(value)))
                line.addElement(cell)
            sheet.addElement(line)
        book.spreadsheet.addElement(sheet)
    return saved(book.write)


def saved(save):
    buffer = io.BytesIO()
    save(buffer)
    return buffer.getvalue()


WORKBOOKS = {"xlsx": xlsx, "xls": xls, "ods": ods}
