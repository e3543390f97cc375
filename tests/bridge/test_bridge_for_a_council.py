"""What a yearly update usually brings goes to the right step, and the report says what its shares hide."""

import pytest

from cbadsl.assessment.loading import load_model
from cbadsl.bridge.changes import Differences
from cbadsl.report.bridge import tables
from cbadsl.report.bridge.pages import bridge_document, cautions
from cbadsl.report.text import plain

NO_INDICES = {("cpue", 2024): "", ("survey_t", 2024): ""}


def in_rule(text):
    return ("control_rule {", f"control_rule {{\n {text}")


def in_projection(text):
    return ("projection {", f"projection {{\n {text}")


def said(found):
    return " ".join(plain(caution, "en") for caution in cautions(found))


def test_the_catches_of_a_year_move_with_it_and_the_limits_that_bind_are_shown(bench):
    def stock(name, taken, quota, *edits, **options):
        dated = [
            in_projection(f"last_catch = {taken} t"),
            in_rule("max_increase = 10%; previous_catch = quota_now"),
            ("let r =", f"let quota_now = {quota} t\nlet r ="),
        ]
        return bench.stock(name, *dated, *edits, **options)

    old = stock("old", 1200, 1000, until=2023)
    new = stock("new", 1300, 1100, in_rule("cap = 900 t"), cells=NO_INDICES)
    found = bench.bridge(old, new)
    assert bench.steps(found) == ["year", "control_rule.cap"]
    assert found.quantity("cba").value == pytest.approx([1100, 1210, 1210], rel=1e-4)

    summary = bridge_document(found, "en").tables()[0]
    assert plain(summary.columns[-1].heading, "en") == "CBA, after the cap"
    assert [row[-1] for row in summary.rows] == pytest.approx([1100, 110, -310, 900], rel=1e-3)
    assert "the limit on change sets it at step 0..2" in said(found)
    assert "last advice as 1,700 t, but the old assessment gives 1,100 t" in said(found)
    assert "read the same" not in said(found)
    assert "the cap sets it at step 2 " in said(found)
    # The whole share of the new year is 1.1 times the rise in the quota.
    headline = " ".join(plain(words, "en") for words in tables.headline(found, found.quantity("cba")))
    assert "the catch that it starts from goes from 1,000 t to 1,100 t" in headline
    assert "for 2025 and not for 2024" in said(found) and "stock's own change" not in said(found)


def test_another_rule_is_not_credited_to_the_new_year(bench):
    old = bench.stock("old", in_rule("years = 2024..2025; buffer = 10%"), until=2023)
    constant = ("f = ramp(biomass, lower = limit.ssb, upper = target.ssb, f = target.f)", "catch = 900 t")
    found = bench.bridge(old, bench.stock("new", constant, in_rule("buffer = 10%"), cells=NO_INDICES))
    assert bench.steps(found) == ["year+control_rule.years", "control_rule.catch+control_rule.f"]
    assert "only the CBA of the first is followed" in said(found)
    assert "stock's own change" in said(found)


def test_a_simulated_cba_keeps_its_error_under_a_cap_and_may_have_been_published_rounded(bench):
    bench.simulates = True
    few = in_projection("replicates = 64")
    old = bench.stock("old", few, until=2023)
    found = bench.bridge(old, bench.stock("new", few, in_rule("cap = 900 t"), cells=NO_INDICES))
    cba = found.quantity("cba")
    assert found.quantity("capped_cba").simulation_error == [*cba.simulation_error[:2], None]

    def doubted(errors):
        advised = cba.value[0] + errors * cba.simulation_error[0]
        return "No step explains" in said(found.updated(new=found.new.updated(last_advice=advised)))

    assert cba.simulation_error[0] / 2 > 0.005 * cba.value[0]
    assert not doubted(0.5) and doubted(2)


def test_a_share_of_a_catch_and_a_catch_with_another_use_are_settings(bench):
    def stock(name, share, quota, **options):
        lets = ("let r =", f"let used = {share}\nlet top = {quota} t\nlet r =")
        return bench.stock(
            name, lets, in_projection("last_catch = used * top"), in_rule("cap = top"), **options
        )

    changes = bench.changes(stock("old", 0.8, 1000, until=2023), stock("new", 0.9, 1100, cells=NO_INDICES))
    assert changes == ["year", "used", "top"]


def test_renamed_points_and_a_renamed_rule_keep_their_totals(bench):
    spanish = [("target", "objetivo"), ("limit", "piso"), ("control_rule {", "control_rule vigente {")]
    lower = ("f_msy()", "f_leaving(b0(60%))")
    old = bench.stock("old")
    found = bench.bridge(old, bench.stock("new", *spanish, lower))
    assert bench.steps(found) == ["renamed", "reference_points.objetivo"]
    assert None not in [quantity.total for quantity in found.quantities]
    # Schaefer's curve has its MSY at half of k.
    before, renamed, after = found.quantity("objetivo.ssb").value
    assert (renamed, after) == pytest.approx((before, before * 0.6 / 0.5), rel=1e-4)


def test_another_point_in_the_same_place_is_no_rename(bench):
    def stock(name, share):
        point = ("  limit  =", f"  at_{share} = f_leaving(b0({share}%))\n  limit  =")
        return bench.stock(name, point, ("f = target.f", f"f = at_{share}.f"))

    assert "renamed" not in bench.changes(stock("old", 40), stock("new", 45))


def test_a_growing_table_hides_its_revisions_and_the_report_says_so(bench):
    new = bench.stock("both", cells=NO_INDICES)
    old = new.with_name("old.stock")
    old.write_text(new.read_text(encoding="utf-8").replace("2000..2024", "2000..2023"), encoding="utf-8")
    assert "Both assessments read the same production/made_up.csv" in said(bench.bridge(old, new))


def test_a_dropped_value_is_told_from_a_revised_one_under_its_label(bench):
    label = ("let r =", 'labels { cpue = text(en = "Trawl", es = "Arrastre") }\nlet r =')
    new = bench.stock("new", label, cells={("cpue", 2010): "", ("cpue", 2012): 1})
    [change] = Differences(load_model(bench.stock("old")), load_model(new), "es").changes
    assert plain(change.title, "es") == "Datos revisados: Arrastre (cpue)"
    details = [plain(detail, "en") for detail in change.details]
    assert details == ["Values that differ: 1, in 2012.", "Values no longer used: 1, in 2010."]


def test_only_the_step_that_redefines_f_warns_of_it(bench):
    def stock(name, *edits):
        span = (
            "summary { f = mean(fishing_mortality[age = 3..6]",
            "let main = 1\nsummary { f = main * mean(fishing_mortality[age = 3..6]",
        )
        measure = ("reference_points {", "reference_points {\n measure = main * ssb")
        return bench.stock(name, span, measure, *edits, starter="cohort_analysis")

    found = bench.bridge(
        stock("old"), stock("new", ("main", "one"), ("3..6", "2..5"), ("spr(40%)", "spr(45%)"))
    )
    assert bench.steps(found) == ["renamed", "summary.f", "reference_points.target"]
    alerts = [
        plain(alert.text, "en") for alert in bridge_document(found, "en").alerts if alert.kind == "warning"
    ]
    assert [text[:30] for text in alerts] == ["Step 2 changes how F is summar"]
