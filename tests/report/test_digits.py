import pytest
from hypothesis import given
from hypothesis import strategies as st

from cbadsl.report.digits import column_writer, percent, rounded, tonnes


@pytest.mark.parametrize(
    ("value", "english", "spanish"),
    [
        (1_447_541.3, "1,450,000", "1.450.000"),
        (0.61624, "0.616", "0,616"),
        (0.99996, "1.00", "1,00"),
        (-12.345, "-12.3", "-12,3"),
        (7.0591e-7, "7.06×10⁻⁷", "7,06×10⁻⁷"),
        (0, "0", "0"),
        (None, "–", "–"),
    ],
)
def test_three_significant_digits(value, english, spanish):
    assert (rounded(value).render("en"), rounded(value).render("es")) == (english, spanish)


def test_a_catch_is_given_to_the_tonne():
    assert tonnes(420_162.4).render("es") == "420.162"


@pytest.mark.parametrize(
    ("share", "text"),
    [(0.1, "10%"), (0.1004, "10.0%"), (0.108, "10.8%"), (0.0001, "<0.1%"), (0, "0%"), (0.9999, ">99.9%")],
)
def test_a_small_risk_is_not_called_none(share, text):
    assert percent(share).render() == text


def test_data_keep_their_digits_through_a_change_of_units():
    values = [10.1 * 1e-6 * 1e6, 29.86, 11609.0]
    assert list(map(column_writer(values, "exact", "es"), values)) == ["10,10", "29,86", "11.609,00"]


@given(
    st.lists(st.floats(-1e15, 1e15).filter(lambda x: abs(x) > 1e-15), min_size=1, max_size=6),
    st.sampled_from(["aligned", "mixed", "exact", "given", "error", "tonnes"]),
)
def test_what_is_shown_reads_back_as_about_the_value(values, style):
    write = column_writer(values, style, "es")
    for value in values:
        text = write(value).replace(".", "").replace(",", ".").replace("−", "-").replace("×10", "e")
        shown = float(text.translate(str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")))
        assert shown == pytest.approx(value, rel=0.051, abs=0)
