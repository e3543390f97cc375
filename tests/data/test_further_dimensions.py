"""Tables over dimensions that a model family declares, such as areas and length bins. All figures are made up."""

import math
import pickle

import numpy as np
import pytest
from pydantic import ValidationError

from cbadsl.data.options import ReadOptions
from cbadsl.data.other_ages import OlderAges
from cbadsl.data.table import relabelled
from cbadsl.data.vocabulary import Vocabulary
from cbadsl.dimensions import Dimension, Role
from tests.data.helpers import AXES, dimensions, read, refusal, xlsx

NAN = math.nan
# Not in the order of the alphabet, so that a table which sorts them is caught.
AREA = Dimension.of_words("area", ["south", "north"])
LENGTH = Dimension.of_bins("length", [10, 12.5, 15, 17.5])
SEX = Dimension.of_words("sex", ["female", "male"])
FURTHER = (AREA, LENGTH, SEX)
YEARS = Dimension.of(Role.YEAR, [1990, 1991])


@pytest.mark.parametrize(
    ("content", "settings"),
    [
        ("year,area,catch\n1990,south,1\n1990,north,2\n1991,south,3\n1991,north,4", {}),
        ("Área;Año;t\nNORTH;1991;4\nNorth;1990;2\nsouth;1990;1\n South ;1991;3", {}),
        ("area year t\nsouth 1990 1\nsouth 1991 3\nnorth 1990 2\nnorth 1991 4", {}),
        ("area;year;t\nsouth;1990;1\n;1991;3\nnorth;1990;2\n;1991;4\nTotal;;10", {}),
        ("zone,year,t\nsouth,1990,1\nsouth,1991,3\nnorth,1990,2\nnorth,1991,4", {"down": ["area", "year"]}),
        ("year,south,north\n1990,1,2\n1991,3,4", {}),
        ("Catch by area\n\nyear NORTH South Total\n1991 4 3 7\n1990 2 1 3\nSource: made up", {}),
        ("year,area_north,Area south,remark\n1990,2,1,poor\n1991,4,3,", {}),
        ("year/area,south,north\n1990,1,2\n1991,3,4", {}),
        ("area,south,north\n1990,1,2\n1991,3,4", {}),
        (",south,north\n1990,1,2\n1991,3,4", {}),
        ("south north\n1990 1 2\n1991 3 4", {}),
        ("year;area;\n;south;north\n1990;1;2\n1991;3;4", {}),
        ("year,south,north,samples\n1990,1,2,50\n1991,3,4,60", {"across": "area"}),
        ("year,south,north,samples\n1990,1,2,50\n1991,3,4,60", {"column": ["north", "south"]}),
        ("area,1990,1991\nnorth,2,4\nsouth,1,3", {}),
        ("year,1990,1991\nnorth,2,4\nsouth,1,3", {}),
        ("zone,1990,1991\nnorth,2,4\nsouth,1,3", {"down": "area"}),
        ("north 2 4\nsouth 1 3", {"years": [1990, 1991]}),
        (xlsx({"a": [["Año", "North", "South"], [1990, 2, 1], [1991, 4, 3]]}), {}),
    ],
    ids=lambda value: "workbook" if isinstance(value, bytes) else None,
)
def test_ways_to_write_years_by_areas(tmp_path, content, settings):
    table = read(tmp_path, content, further=FURTHER, **settings)
    assert table.dimensions == (YEARS, AREA)
    assert table.values.tolist() == [[1, 2], [3, 4]]


@pytest.mark.parametrize(
    "text",
    [
        "area,q\nnorth,2\nsouth,1",
        "zone,q\nnorth,2\nsouth,1",
        "north 2\nsouth 1",
        "north,south\n2,1",
        "area,north,south\nq,2,1",
    ],
)
def test_ways_to_write_one_value_for_each_area(tmp_path, text):
    table = read(tmp_path, text, further=FURTHER)
    assert (table.dimensions, table.values.tolist()) == ((AREA,), [1, 2])


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("year,10,12.5\n1990,1,2\n1991,3,4", {}),
        ("Año;12,5;10,0\n1990;2;1\n1991;4;3", {}),
        ("year,length_10,length_12.5\n1990,1,2\n1991,3,4", {}),
        ("year,10-12.5,12.5 - 15\n1990,1,2\n1991,3,4", {}),
        ("year 10 12.5\n1990 1 2\n1991 3 4", {"across": "length"}),
        ("year,Length,n\n1990,10,1\n1990,12.5,2\n1991,12.50,4\n1991,10,3", {}),
        ("length,1990,1991\n12.5,2,4\n10,1,3", {}),
        ("cm,1990,1991\n10,1,3\n12.5,2,4", {"down": "length"}),
    ],
)
def test_ways_to_write_years_by_length_bins(tmp_path, text, settings):
    table = read(tmp_path, text, further=FURTHER, **settings)
    assert table.dimensions == (YEARS, Dimension.of_bins("length", [10, 12.5, 15]))
    assert table.values.tolist() == [[1, 2], [3, 4]]


def test_dimensions_come_in_the_order_of_every_array(tmp_path):
    text = "sex,area,year,1,2+\nmale,north,1990,1,2\nfemale,north,1990,3,4"
    table = read(tmp_path, text, further=FURTHER)
    assert table.names == ("year", "area", "sex", "age")
    assert table.values.tolist() == [[[[3, 4], [1, 2]]]]
    assert table.plus_group


def test_a_label_that_the_table_lacks_is_missing(tmp_path):
    table = read(tmp_path, "year,north\n1991,4", further=FURTHER)
    padded = relabelled(table.values, table.dimensions, (YEARS, AREA))
    np.testing.assert_array_equal(padded, [[NAN, NAN], [NAN, 4]])
    table = read(tmp_path, "year,area,t\n1990,north,2\n1991,south,3", further=FURTHER)
    np.testing.assert_array_equal(table.values, [[NAN, 2], [3, NAN]])


@pytest.mark.parametrize(
    ("text", "settings", "place"),
    [
        ("year,area,t\n1990,north,1\n1990,east,2", {}, "row 3, column 2"),
        ("area t\neast 2\nnorth 1", {}, "row 2, column 1"),
        ("area,1990,1991\neast,1,2", {}, "row 2, column 1"),
        ("zone,1990,1991\nnorth,1,2\neast,3,4", {}, "row 3, column 1"),
        ("zone,1990,1991\neast,3,4", {"down": "area"}, "row 2, column 1"),
        ("year,north,east\n1990,1,2", {}, "row 1, column 3"),
        ("year,north,south,east\n1990,1,2,3", {}, "row 1, column 4"),
        ("year,north,east\n1990,1,2", {"across": "area"}, "row 1, column 3"),
        ("year,east\n1990,1", {"across": "area"}, "row 1, column 2"),
        ("year,north,east\n1990,1,2", {"column": ["north", "east"]}, "row 1, column 3"),
    ],
)
def test_an_unknown_word_is_refused_with_its_place_and_the_choices(tmp_path, text, settings, place):
    problem = refusal(tmp_path, text, further=FURTHER, **settings)
    assert (problem.code, problem.span.text) == ("bad-label", "east")
    assert str(problem.message) == f"t.csv, {place}: `east` does not belong among labels of `area`"
    assert str(problem.hint) == "the choices are: south, north"


@pytest.mark.parametrize(
    ("text", "settings", "wrong"),
    [
        ("year,10,12.5,13.5\n1990,1,2,3", {}, "13.5"),
        ("year,10,11\n1990,1,2", {"across": "length"}, "11"),
        ("length,n\n10,1\n17.5,2", {}, "17.5"),
        ("length,n\n10-14,1", {}, "10-14"),
    ],
)
def test_a_number_that_is_no_bin_is_refused(tmp_path, text, settings, wrong):
    problem = refusal(tmp_path, text, further=FURTHER, **settings)
    assert (problem.code, problem.span.text) == ("bad-label", wrong)
    assert str(problem.hint) == "the choices are: 10, 12.5, 15"


@pytest.mark.parametrize(
    ("text", "code", "words"),
    [
        ("year,area,t\n1990,north,1\n1990,North,2", "repeated-label", "year 1990; area north is repeated"),
        ("year,north,NORTH\n1990,1,2", "repeated-label", "area north is repeated"),
        ("year,area,t\n1990,north,1\n1990,,2", "missing-label", "these figures have no `area`"),
        ("area,north,south\nnorth,1,2", "ambiguous-axis", "runs over `area` twice"),
        ("medida,n\n10,1", "ambiguous-axis", "do not say what the rows run over"),
        ("year,t\n1990,1\nnorth,2", "bad-label", "`north` is not a year"),
    ],
)
def test_other_refusals(tmp_path, text, code, words):
    problem = refusal(tmp_path, text, further=FURTHER)
    assert problem.code == code
    assert words in problem.render()


def test_bare_numbers_that_may_be_ages_or_bins_need_a_setting(tmp_path):
    bins = [Dimension.of_bins("length", [2, 4, 8, 16, 32])]
    text = "year,2,4\n1990,5,6"
    problem = refusal(tmp_path, text, further=bins)
    assert str(problem.hint) == "say it with `across`, which may be: year, age, length"
    assert read(tmp_path, text, further=bins, across="length").names == ("year", "length")
    assert read(tmp_path, text, further=bins, across="age").names == ("year", "age")
    assert read(tmp_path, "year,8,16\n1990,5,6", further=bins).names == ("year", "length")
    assert read(tmp_path, "year,1,2\n1990,5,6", further=bins).names == ("year", "age")


def test_words_that_two_dimensions_share_need_a_setting(tmp_path):
    both = [AREA, Dimension.of_words("destination", AREA.labels)]
    text = "area,south,north\nsouth,0.9,0.1\nnorth,0.2,0.8"
    assert refusal(tmp_path, text, further=both).code == "ambiguous-axis"
    table = read(tmp_path, text, further=both, across="destination")
    assert (table.names, table.values.tolist()) == (("area", "destination"), [[0.9, 0.1], [0.2, 0.8]])


@pytest.mark.parametrize("words", [("IV", "VIIa"), ("41", "42"), ("max", "min"), ("Río Negro", "San Matías")])
def test_words_that_look_like_something_else(tmp_path, words):
    area = Dimension.of_words("area", words)
    first, second = (word.upper() for word in words)
    for text in (f"year,{second},{first}\n1990,2,1", f"year,area,t\n1990,{second},2\n1990,{first},1"):
        table = read(tmp_path, text, further=[area])
        assert (table.dim("area"), table.values.tolist()) == (area, [[1, 2]])


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("year,area,t\n1990,north,2\n1990,south,1\n1991,north,4", {"where": "area = north"}),
        ("year,south,north\n1990,1,2\n1991,3,4", {"column": "north"}),
        ("area,1990,1991\nnorth,2,4\nsouth,1,3", {"column": "north"}),
        ("year,length\n1990,2\n1991,4", {"column": "length"}),
    ],
)
def test_one_series_can_still_be_chosen(tmp_path, text, settings):
    table = read(tmp_path, text, further=FURTHER, **settings)
    assert (table.dimensions, table.values.tolist()) == ((YEARS,), [2, 4])


def test_a_model_without_areas_takes_them_for_plain_columns(tmp_path):
    assert refusal(tmp_path, "year,south,north\n1990,1,2").code == "ambiguous-column"
    assert read(tmp_path, "year,area\n1990,5").names == ("year",)


def test_locating_a_cell(tmp_path):
    text = "year,area,10,12.5\n1990,north,1,2\n1990,south,3,4"
    table = pickle.loads(pickle.dumps(read(tmp_path, text, further=FURTHER)))
    place, span = table.locate(year=1990, area="south", length=12.5)
    assert (str(place), span.text) == ("t.csv, row 3, column 4", "4")
    assert table.locate(area="north")[1].text == "1"
    assert table.locate(year=1990, area="north", length=15)[1] is None


def test_it_says_how_it_read(tmp_path):
    text = "year,area,10,12.5,Total\n1990,North,1,2,3\n1990,South,3,4,7"
    assert [str(line) for line in read(tmp_path, text, further=FURTHER).how[2:5]] == [
        "rows run over year 1990; area south, north",
        "columns run over length 10, 12.5",
        "columns left out: Total",
    ]


def test_older_ages_are_pooled_within_each_area(tmp_path):
    weights = read(tmp_path, "area,1,2,3\nnorth,1,2,4\nsouth,1,10,20", further=FURTHER)
    counts = read(tmp_path, "area,1,2,3\nsouth,9,1,1\nnorth,9,3,1", further=FURTHER)
    assert OlderAges(counts, 2).added().values.tolist() == [2, 4]
    # By hand: (10 + 20) / 2 in the south, and (3 * 2 + 4) / 4 in the north.
    assert OlderAges(weights, 2).averaged(None, counts).values.tolist() == [15, 2.5]


@pytest.mark.parametrize("settings", [{"across": "area"}, {"down": "area"}, {"down": ["year", "area"]}])
def test_down_and_across_take_the_names_of_the_model(settings):
    with_areas = Vocabulary(dimensions(AXES, [AREA])).names
    assert ReadOptions.checked(settings, with_areas) == ReadOptions(**settings)
    with pytest.raises(ValidationError, match="'year', 'season', 'age', 'true_age'"):
        ReadOptions.checked(settings, Vocabulary(dimensions()).names)
