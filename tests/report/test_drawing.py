import io
import re
from xml.etree import ElementTree

import matplotlib
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from matplotlib.ticker import MaxNLocator
from PIL import Image

from cbadsl.report import charts as c
from cbadsl.report.document import Figure
from cbadsl.report.drawing.images import inline_panels, whole_image
from cbadsl.report.drawing.scales import _round_ticks, scale_of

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
    expected = whole_image(drawn, "png", "en")
    with matplotlib.rc_context({"text.usetex": True, "text.antialiased": False, "font.style": "italic"}):
        assert whole_image(drawn, "png", "en") == expected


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


@given(st.integers(-3000, 3000), st.integers(1, 5000), st.integers(-4, 4), st.integers(3, 8), st.booleans())
def test_ticks_are_those_that_matplotlib_chooses(start, width, power, intervals, whole):
    # No end is a round number, where either may keep or lose a tick by rounding.
    low, high = (start + 0.0137) * 10.0**power, (start + width + 0.0291) * 10.0**power
    locator = MaxNLocator(intervals, steps=[1, 2, 5, 10], integer=whole, min_n_ticks=1 if whole else 3)
    expected = [tick for tick in locator.tick_values(low, high) if low <= tick <= high]
    assert _round_ticks(low, high, intervals, whole=whole) == pytest.approx(expected)


def test_a_point_lies_at_its_values_in_both_kinds_of_file():
    x, y = c.Axis("x", limits=(0, 4)), c.Axis("y", log=True, limits=(1, 1000))
    drawn = figure(c.Points([1], [100], colour=0, large=True), c.Line([0, 4], [1, 1]), x=x, y=y)
    root = ElementTree.fromstring(whole_image(drawn, "svg", "en"))
    plot = {side: float(size) for side, size in root.find(".//{*}clipPath/{*}rect").items()}
    circle = root.find(".//{*}circle")
    centre = [plot["x"] + plot["width"] / 4, plot["y"] + plot["height"] / 3]
    assert [float(circle.get("cx")), float(circle.get("cy"))] == pytest.approx(centre, abs=0.02)
    image = Image.open(io.BytesIO(whole_image(drawn, "png", "en")))
    assert image.getpixel(tuple(round(points * 200 / 72) for points in centre)) == (0x00, 0x72, 0xB2)


def test_a_missing_value_breaks_a_line_and_a_band():
    x, y = [1, 2, 3, 4, 5], [1, 2, None, 2, 1]
    root = ElementTree.fromstring(whole_image(figure(c.Line(x, y), c.Band(x, [0] * 5, y)), "svg", "en"))
    paths = [path.get("d") for path in root.iterfind(".//{*}path") if "#0072b2" in path.attrib.values()]
    assert [path.count("M") for path in paths] == [2, 2]
