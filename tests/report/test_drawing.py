import io
import re
from xml.etree import ElementTree

import matplotlib
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from PIL import Image

from cbadsl.report import charts as c
from cbadsl.report.document import Figure
from cbadsl.report.drawing.images import inline_panels, whole_image
from cbadsl.report.drawing.scales import scale_of

PLAIN = c.Axis("x")


def figure(*marks, x=PLAIN, y=PLAIN):
    return Figure("test", "", [c.Panel(marks, x, y)])


def texts(drawn, language="en"):
    root = ElementTree.fromstring(whole_image(drawn, "svg", language))
    return [element.text for element in root.iter("{http://www.w3.org/2000/svg}text")]


@pytest.mark.parametrize(
    ("top", "axis", "label", "tick", "name"),
    [
        (46_000, c.Axis("C", "t"), "C (miles de t)", 40_000, "40"),
        (4.6e6, c.Axis("B", "t"), "B (millones de t)", 4e6, "4"),
        (640_000, c.Axis("R", "millions"), "R (miles de millones)", 600_000, "600"),
        (640_000, c.Axis("R", "thousands"), "R (millones)", 600_000, "600"),
        (4.2e-5, c.Axis("q"), "q (×10⁻⁶)", 4e-5, "40"),
        (0.42, c.Axis("p", percent=True), "p", 0.4, "40%"),
        (0.42, c.Axis("F", "1/year"), "F (por año)", 0.4, "0,4"),
        (2023, c.Axis("y", whole=True), "y", 2000, "2000"),
    ],
)
def test_a_rescaled_axis_says_so_in_its_unit(top, axis, label, tick, name):
    scale = scale_of(c.Panel([c.Line([0, 1], [0, top])], PLAIN, axis), "y", 160, "es")
    assert scale.label == label
    assert [text for at, text in scale.ticks.items() if at == pytest.approx(tick)] == [name]


def test_an_axis_runs_along_words_as_well_as_numbers():
    areas = ["north", "centre", "south"]
    bars = c.Bars(c.positions_of(areas), [3.0, 1.0, 2.0])
    panel = c.Panel([bars], c.Axis.of_labels("Area", areas), PLAIN)
    assert scale_of(panel, "x", 200, "en").ticks == {0: "north", 1: "centre", 2: "south"}
    assert {"Area", *areas} <= set(texts(Figure("test", "", [panel])))


def test_the_edges_of_bins_lie_at_their_values_and_keep_their_decimals():
    edges = [10, 10.5, 12]
    assert c.positions_of(edges) == edges
    panel = c.Panel([c.Line(c.positions_of(edges), [1, 2, 3])], c.Axis.of_labels("Length", edges), PLAIN)
    assert scale_of(panel, "x", 200, "en").ticks[10.5] == "10.5"


def test_reference_lines_are_inside_the_axes_and_labelled():
    lines = [c.Reference("Target", y=9.0), c.Reference("Limit", x=-3.0), c.Reference("Unsolved", y=None)]
    found = texts(figure(c.Line([1, 2], [1, 2]), *lines))
    assert {"Target", "Limit"} <= set(found) and "Unsolved" not in found


def test_names_are_not_read_as_mathematics_or_markup():
    names = [r"$\frac{1$ y $x^2$", "_hidden", "</text><script>", "魚"]
    assert set(names) <= set(texts(figure(*(c.Line([1, 2], [1, 2], name) for name in names))))


def test_text_in_a_page_is_not_shortened_as_coordinates_are():
    (svg,) = inline_panels(figure(c.Line([1, 2], [1, 2], "F = 0.61624")), "en")
    assert ">F = 0.61624<" in svg
    assert not re.search(r"\.\d{3}", svg.replace("0.61624", ""))


def test_the_analysts_matplotlib_settings_change_nothing():
    drawn = figure(c.Points([1, 2], [1, 2], "a"))
    expected = whole_image(drawn, "svg", "en")
    with matplotlib.rc_context({"text.usetex": True, "savefig.bbox": "tight", "figure.facecolor": "black"}):
        assert whole_image(drawn, "svg", "en") == expected


def test_png_is_sharp_enough_to_print():
    image = Image.open(io.BytesIO(whole_image(figure(c.Bars([1, 2], [1, 2])), "png", "en")))
    assert round(image.info["dpi"][0]) == 200 and image.width > 4 * 200


NUMBER = st.one_of(st.none(), st.sampled_from([0.0, 1.0, -1.0, 1e-300, 1e30]), st.floats(-1e9, 1e9))


@settings(max_examples=30, report_multiple_bugs=False, phases=[Phase.generate])
@given(st.lists(st.tuples(NUMBER, NUMBER), max_size=4), st.booleans(), st.booleans())
def test_any_numbers_can_be_drawn(pairs, log, zero):
    x, y = [pair[0] for pair in pairs], [pair[1] for pair in pairs]
    steps = list(range(len(y)))
    marks = [c.Line(x, y), c.Band(x, x, y), c.Points(x, y, lower=x, upper=y, names=["a"]), c.Bars(steps, y)]
    marks += [c.Histogram([-1, *steps], y), c.Reference("r", y=y[0] if y else None), c.Bubbles(steps, [1], y)]
    svg = whole_image(figure(*marks, y=c.Axis("y", "t", log=log, zero=zero)), "svg", "en")
    assert ElementTree.fromstring(svg).tag.endswith("svg")
    assert not re.search(rb"\b(nan|inf)\b", svg)
