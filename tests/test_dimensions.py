import pytest

from cbadsl.dimensions import Dimension, Role, ordered, spell_labels

YEARS = Dimension.of(Role.YEAR, range(2001, 2004))
AGES = Dimension.of(Role.AGE, range(1, 3))
AREAS = Dimension.of_words("area", ["south", "north"])
LENGTHS = Dimension.of_bins("length", [10, 12.5, 15, 20])


def test_dimensions_keep_the_order_of_their_roles():
    assert ordered([LENGTHS, AGES, AREAS, YEARS]) == (YEARS, AREAS, AGES, LENGTHS)


def test_a_part_of_some_bins_keeps_their_edges():
    first = LENGTHS.only([10])
    rest = LENGTHS.only([12.5, 15])
    assert rest.edges == ((12.5, 15), (15, 20))
    assert Dimension.joined([first, rest]) == LENGTHS


def test_only_whole_numbers_are_spelled_in_runs():
    assert spell_labels([1990, 1991, 1992, 1996]) == "1990..1992, 1996"
    assert str(AREAS) == "area south, north"
    assert str(LENGTHS) == "length 10, 12.5, 15"


def test_words_have_no_first_year():
    with pytest.raises(TypeError, match="not whole numbers"):
        _ = AREAS.first


@pytest.mark.parametrize("words", [[], ["north", "north"]])
def test_words_must_differ(words):
    with pytest.raises(ValueError, match="differ"):
        Dimension.of_words("area", words)


@pytest.mark.parametrize("edges", [[10], [10, 10], [12, 10]])
def test_edges_must_rise(edges):
    with pytest.raises(ValueError, match="rising"):
        Dimension.of_bins("length", edges)
