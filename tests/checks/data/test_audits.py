"""Each audit on made-up tables with one mistake in them, and on the same tables without it."""

import numpy as np
import pytest

from cbadsl.checks.data.acknowledged import reason_for
from cbadsl.language.errors import InputError
from tests.helpers import SMALL_STOCK, model_of

YEARS = range(2001, 2011)
STOCK = SMALL_STOCK.replace("2001..2005", "2001..2010")
LANDINGS = [812, 951, 1104, 987, 1230, 1412, 1187, 1023, 876, 1095]
COUNTS = [[50 + 7 * (i * i % 5), 90 + 31 * (i % 4), 20 + 3 * i] for i in range(10)]


def text(header, rows):
    lines = [header, *(" ".join(map(str, [y, *np.ravel(r)])) for y, r in zip(YEARS, rows, strict=True))]
    return "\n".join(lines)


def changed(rows, year, value):
    return [value if label == year else row for label, row in zip(YEARS, rows, strict=True)]


def warnings(data, more="", stock=STOCK):
    found = model_of(f"{stock}\ndata {{ {data} }}\n{more}").warnings
    return [w for w in found if w.code != "unused-data" or more]


def of_table(table, settings="", name="x"):
    found = warnings(f'{name} = table("""{table}""", {settings}')
    return [(w.code, w.year, w.span.text) for w in found]


def catch_warnings(counts, unit="thousands"):
    landings = np.array(COUNTS) @ [1, 2, 3]
    data = f'''c = table("""{text("year 1 2 3+", counts)}""") in {unit}
        index = table("""{text("year t", LANDINGS)}""") in t
        landed = table("""{text("year t", landings)}""") in t'''
    return [w for w in warnings(data) if w.code == "catch-against-landings"]


def test_catch_at_age_against_landings():
    assert catch_warnings(COUNTS) == []
    # 2001: 50 + 2 x 90 + 3 x 20 = 290 t.
    (found,) = catch_warnings(changed(COUNTS, 2001, [50, 90, 49]))
    assert found.year == 2001
    assert "is 377 t, 1.30 times the 290 t of `landed`" in str(found.message)


def test_catch_at_age_in_the_wrong_unit():
    (found,) = catch_warnings(COUNTS, "millions")
    assert "typically 1,000 times `landed`" in str(found.message)


def test_counts_of_sampled_fish_are_not_held_against_landings():
    assert catch_warnings([[40 + i, 100, 60 - i] for i in range(10)], "fish") == []


def test_a_total_column():
    rows = [[value, 100 + index, value + 100 + index, 7] for index, value in enumerate(LANDINGS)]
    table, settings = text("year north south Total gamma", rows), 'column = "Total")'
    assert of_table(table, settings) == []
    assert of_table(table.replace(" 912 ", " 913 "), settings) == []
    assert of_table(table.replace(" 912 ", " 921 "), settings) == [("parts-against-total", 2001, "921")]


def test_a_total_row():
    table = text("year t", LANDINGS)
    assert of_table(f"{table}\nTotal {sum(LANDINGS)}", ")") == []
    assert of_table(f"{table}\nTotal 1068", ")") == []
    assert of_table(f"{table}\nTotal 11677", ")") == [("parts-against-total", None, "11677")]


def test_totals_of_each_year():
    table = "year age n\n2001 1 10\n2001 2 20\n2001 Total 30\n2002 1 11\n2002 2 25\n2002 Total 46"
    assert of_table(table, ")") == [("parts-against-total", 2002, "46")]


@pytest.mark.parametrize("whole", [1, 100])
def test_a_composition_that_does_not_add_up(whole):
    rows = [np.round(np.array(row) / sum(row) * whole, 2) for row in COUNTS]
    assert of_table(text("year 1 2 3+", rows), ")") == []
    for first in (0.5, 0.1):
        table = text("year 1 2 3+", changed(rows, 2004, np.array([first, 0.55, 0.15]) * whole))
        assert [found[:2] for found in of_table(table, ")")] == [("share-sum", 2004)]


def test_shares_of_some_ages_only():
    rows = [[round(0.2 + i / 100, 2), round(0.4 - i / 50, 2)] for i in range(10)]
    header, settings = "year age1_share age2_share", 'column = "age1_share")'
    assert of_table(text(header, rows), settings) == []
    assert of_table(text(header, changed(rows, 2005, [0.5, 0.67])), settings) == [("share-sum", 2005, "0.67")]
    # The same figures may be weights.
    assert (
        of_table(text("year age1_kg age2_kg", changed(rows, 2005, [0.5, 0.67])), 'column = "age1_kg")') == []
    )


def test_a_repeated_row():
    for copy in (COUNTS[2], np.add(COUNTS[2], [0, 1, 0])):
        table = text("year 1 2 3+", changed(COUNTS, 2004, copy))
        assert [found[:2] for found in of_table(table, ") in thousands")] == [("repeated-row", 2004)]
    assert of_table(text("year 1 2 3+", COUNTS), ") in thousands") == []


def test_weights_borrowed_for_years_on_end_are_no_mistake():
    assert of_table(text("year 1 2 3+", [COUNTS[i // 3] for i in range(10)]), ") in g") == []


@pytest.mark.parametrize(("year", "value"), [(2005, 12300), (2005, 123), (2010, 10950), (2001, 812000)])
def test_a_power_of_ten(year, value):
    assert of_table(text("year t", changed(LANDINGS, year, value)), ")") == [
        ("power-of-ten", year, str(value))
    ]


def test_a_change_of_unit_halfway():
    mixed = [value * 1000 if year > 2005 else value for year, value in zip(YEARS, LANDINGS, strict=True)]
    assert of_table(text("year t", mixed), ")") == [("power-of-ten", 2006, "1412000")]


def test_a_fishery_that_starts_and_a_strong_year_class_are_no_mistake():
    assert of_table(text("year t", changed(LANDINGS, 2001, 81)), ")") == []
    rows = np.array(COUNTS)
    rows[[3, 4, 5], [0, 1, 2]] *= 12
    assert of_table(text("year 1 2 3+", rows), ")") == []


def test_a_code_for_missing():
    table = text("year t", changed(LANDINGS, 2003, -999))
    assert of_table(table, ")") == [("missing-value-code", None, "-999")]
    assert of_table(table, "missing = -999)") == []


@pytest.mark.parametrize(
    ("more", "unused"),
    [
        ("let b = a", ["a", "index"]),
        ("let b = a\nlikelihood { index: b ~ normal(1, sd = 1) }", ["index"]),
        ("likelihood { c: data.index ~ normal(estimate(a), sd = 1) }", []),
        ("scenario other { mortality.natural = a * index }", []),
    ],
)
def test_data_never_used(more, unused):
    assert [w.span.text for w in warnings("a = 1; index = 2", more) if w.code == "unused-data"] == unused


def test_years_never_used():
    (found,) = warnings(f'x = table("""{text("year t", LANDINGS)}\n2011 900\n2012 NA""")')
    assert "values for 2011, outside the model's years 2001..2010" in str(found.message)


@pytest.mark.parametrize(("q", "count"), [("estimate(1)", 0), ("estimate(1, over = years)", 1)])
def test_more_parameters_than_one_series_can_inform(q, count):
    data = f'x = table("""{text("year t", LANDINGS)}""") in t'
    more = f"""likelihood {{ a: x ~ lognormal({q} * ssb, cv = estimate(0.2))
                             b: x ~ lognormal(ssb, cv = 0.2) }}"""
    found = [str(w.message) for w in warnings(data, more)]
    assert found == ["11 parameters rest on only 10 observations and priors, those of a"] * count


MISTAKES = (
    f'data {{ x = table("""{text("year t", changed(changed(LANDINGS, 2003, 11040), 2008, 10230))}""") }}'
)


@pytest.mark.parametrize(
    ("line", "reasons"),
    [
        ('power-of-ten = "checked"', ["checked", "checked"]),
        ('"power-of-ten"[2003] = "checked"', ["checked", None]),
        ('power_of_ten[2001, 2007..2009] = text(en = "checked", es = "revisado")', [None, "revisado"]),
    ],
)
def test_acknowledging(line, reasons):
    model = model_of(f"{STOCK}{MISTAKES}\nacknowledge {{ {line} }}")
    assert [reason_for(model, w, "es") for w in model.warnings if w.code != "unused-data"] == reasons


@pytest.mark.parametrize("target", ["power-of-ten[2004]", "power-of-tens", "repeated-row"])
def test_acknowledging_nothing_is_a_warning(target):
    model = model_of(f'{STOCK}{MISTAKES}\nacknowledge {{ {target} = "checked" }}')
    assert [w.span.text for w in model.warnings if w.code == "idle-acknowledgement"] == [target]


@pytest.mark.parametrize("line", ["power-of-ten = 1", 'power-of-ten = " "', '1 + 1 = "checked"'])
def test_an_acknowledgement_needs_a_code_and_a_reason(line):
    with pytest.raises(InputError, match="bad-value"):
        model_of(f"{STOCK}acknowledge {{ {line} }}")
