import pytest

from cbadsl.data.numbers import parse_number
from tests.data.helpers import read, refusal


@pytest.mark.parametrize(
    ("text", "decimal", "value"),
    [
        ("1.234.567,5", ",", 1234567.5),
        ("1,234,567.5", ".", 1234567.5),
        ("1\u202f234,5", ",", 1234.5),
        ("−0,5", ",", -0.5),
        (".5", ".", 0.5),
        ("1,42E-05", ",", 1.42e-5),
        ("0.816", ",", None),
        ("12.34", ",", None),
        ("1.234 567", ",", None),
        ("1.234e3", ",", None),
        ("1_000", ".", None),
        ("１２", ".", None),
        (".", ".", None),
    ],
)
def test_parse_number(text, decimal, value):
    assert parse_number(text, decimal) == value


@pytest.mark.parametrize(
    "text",
    [
        "year;t\n1990;11.609",
        "year t\n1990 11.609\n1991 19.768",
        "year\tt\n1990\t11,609",
        'year,t\n1990,"11,609"',
        "year,t\n1990,11.609\n1991,950",
        "year,t,gamma\n1990,11.609,0.816\n1991,950,0.822",
        "year;t;a;b\n1990;11.609;0,5;0.5",
    ],
)
def test_eleven_tonnes_or_eleven_thousand(tmp_path, text):
    mark = "." if "11.609" in text else ","
    problem = refusal(tmp_path, text, column="t")
    assert problem.code == "ambiguous-number"
    assert f'`thousands = "{mark}"` if it is 11609' in str(problem.hint)
    assert read(tmp_path, text, column="t", thousands=mark).values[0] == 11609
    assert read(tmp_path, text, column="t", decimal=mark).values[0] == 11.609


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("year;t\n1990;11.609\n1991;1.219.768", 11609),
        ("year;t\n1990;11.609\n1991;12,5", 11609),
        ("year;t;gamma\n1990;11.609;0,816\n1991;950;0,822", 11609),
        ("year;t\n1990;11.609\n1991;0.816", 11.609),
        ("year,t,gamma\n1990,11.609,0.816", 11.609),
    ],
)
def test_other_cells_settle_it(tmp_path, text, value):
    table = read(tmp_path, text, column="t")
    assert (table.values[0], table.doubts) == (value, ())


def test_commas_between_columns_suggest_a_decimal_point_without_proving_it(tmp_path):
    text = "year,cpue\n1990,1.804\n1991,2.113"
    table = read(tmp_path, text)
    assert table.values.tolist() == [1.804, 2.113]
    assert [doubt.code for doubt in table.doubts] == ["assumed-decimal-point"]
    assert read(tmp_path, text, decimal=".").doubts == ()
