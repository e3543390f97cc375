"""Each step is what its name says: it equals a plain run of a file that was made for it by hand."""

import pytest

from cbadsl.language.errors import InputError
from cbadsl.report.bridge.pages import bridge_document
from cbadsl.report.text import plain

NEW_YEAR = {("cpue", 2024): 0.6, ("survey_t", 2024): 7000}
NO_CPUE = {("cpue", 2024): ""}
NO_SURVEY = {("survey_t", 2024): ""}
REVISED = {("landings_t", 2015): 2500}
DEPLETED = ("initial_depletion = 1 ", "initial_depletion = 0.9 ")
SURVEY_TERM = "survey: survey ~ lognormal_index(biomass, cv = 0.2)"


def test_revised_data_then_the_year_then_each_series_then_settings(bench):
    bench.simulates = True
    old = bench.stock("old", until=2023)
    new = bench.stock("new", DEPLETED, cells=REVISED | NEW_YEAR)
    found = bench.bridge(old, new)
    assert bench.steps(found) == [
        "revised.landings",
        "year",
        "new.cpue",
        "new.survey",
        "production.initial_depletion",
    ]
    by_hand = [
        old,
        bench.stock("1", until=2023, cells=REVISED),
        bench.stock("2", cells=REVISED | NO_CPUE | NO_SURVEY),
        bench.stock("3", cells=REVISED | NEW_YEAR | NO_SURVEY),
        bench.stock("4", cells=REVISED | NEW_YEAR),
        new,
    ]
    for number, path in enumerate(by_hand):
        bench.assert_is_plain_run(found, number, path)
    for quantity in found.quantities:
        assert sum(quantity.change[1:]) == pytest.approx(quantity.total, rel=1e-9)
    assert set(found.quantity("biomass").year) == {2023}
    assert found.quantity("biomass").value[-1] == found.steps[-1].biomass[-2]


def test_a_new_year_before_the_revision_keeps_the_old_values(bench):
    revised = REVISED | {("cpue", 2020): 0.3}
    old = bench.stock("old", until=2023)
    new = bench.stock("new", DEPLETED, cells=revised | NEW_YEAR)
    found = bench.bridge(old, new, "settings", "year", "new")
    assert bench.steps(found)[-2:] == ["revised.landings", "revised.cpue"]
    bench.assert_is_plain_run(found, 1, bench.stock("1", DEPLETED, until=2023))
    bench.assert_is_plain_run(found, 4, bench.stock("4", DEPLETED, cells=NEW_YEAR))


def test_one_growing_table_and_a_series_that_cannot_come_before_its_year(bench):
    new = bench.stock("both", cells=NEW_YEAR)
    old = new.with_name("old.stock")
    old.write_text(new.read_text(encoding="utf-8").replace("2000..2024", "2000..2023"), encoding="utf-8")
    found = bench.bridge(old, new, "new.survey", "new.cpue")
    assert bench.steps(found) == ["new.survey+year", "new.cpue"]
    assert found.steps[1].joined_because
    bench.assert_is_plain_run(found, 1, bench.stock("1", cells=NEW_YEAR | NO_CPUE))


def test_a_late_series_has_a_new_year_and_no_revision(bench):
    old = bench.stock("old", until=2023, cells={("cpue", 2023): ""})
    new = bench.stock("new", cells=NO_CPUE | NO_SURVEY)
    found = bench.bridge(old, new)
    assert bench.steps(found) == ["year", "new.cpue"]
    bench.assert_is_plain_run(found, 1, bench.stock("1", cells={("cpue", 2023): ""} | NO_CPUE | NO_SURVEY))


def written_years(last, risk):
    return [
        ("biomass[last_year + 2] < limit.ssb) <= 10%", f"biomass[{last + 2}] < target.ssb) <= {risk}%"),
        ("last_year + 1..last_year + 10", f"{last + 1}..{last + 10}"),
    ]


def test_written_years_move_with_the_terminal_year_and_the_rest_of_the_line_does_not(bench):
    bench.simulates = True
    cells = NO_CPUE | NO_SURVEY
    old = bench.stock("old", *written_years(2023, 45), until=2023)
    new = bench.stock("new", *written_years(2024, 60), cells=cells)
    found = bench.bridge(old, new)
    assert bench.steps(found) == ["year", "control_rule.require"]
    bench.assert_is_plain_run(found, 1, bench.stock("1", *written_years(2024, 45), cells=cells))
    found = bench.bridge(old, new, "control_rule")
    bench.assert_is_plain_run(found, 1, bench.stock("2", *written_years(2023, 60), until=2023))


def test_the_edge_of_a_past_time_block_and_the_first_year_are_settings(bench):
    def blocks(edge):
        return ("cv = 0.2", f"cv = by year {{ ..{edge} = 0.3; {edge + 1}.. = 0.2 }}")

    old = bench.stock("old", blocks(2010), until=2023)
    new = bench.stock("new", blocks(2011), ("2000..", "2001.."), cells=NO_CPUE | NO_SURVEY)
    assert bench.changes(old, new) == ["year", "stock.years", "likelihood.survey"]


def test_new_names_and_units_change_nothing(bench):
    renamed = [("cpue     = read", "lpue = read"), ("cpue:   cpue", "fleet_rate: lpue")]
    in_kilograms = ('column = "landings_t") in t', 'column = "landings_t") * 1000 * 1 kg')
    old = bench.stock("old", until=2023)
    new = bench.stock("new", *renamed, in_kilograms, cells=NEW_YEAR)
    found = bench.bridge(old, new)
    assert bench.steps(found) == ["renamed", "year", "new.fleet_rate", "new.survey"]
    bench.assert_is_plain_run(found, 1, old)
    bench.assert_is_plain_run(found, 3, bench.stock("3", cells=NEW_YEAR | NO_SURVEY))


def test_a_series_is_added_or_removed_whole(bench):
    without = bench.stock("without", (SURVEY_TERM, ""), cells=NEW_YEAR)
    found = bench.bridge(bench.stock("old", until=2023), without)
    assert bench.steps(found) == ["year", "new.cpue", "likelihood.survey"]
    bench.assert_is_plain_run(found, 2, bench.stock("2", cells=NEW_YEAR | NO_SURVEY))
    assert bench.changes(without, bench.stock("with", cells=NEW_YEAR)) == ["likelihood.survey"]


def test_a_table_read_inside_a_setting_is_data_and_the_rest_is_a_setting(bench):
    def scaled(factor):
        return (
            "catch             = landings",
            f'catch = {factor} * (read("production/made_up.csv", column = "landings_t") in t)',
        )

    found = bench.bridge(bench.stock("old", scaled(1)), bench.stock("new", scaled(1.1), cells=REVISED))
    assert bench.steps(found) == ["revised.landings", "revised.production.catch", "production.catch"]
    bench.assert_is_plain_run(found, 2, bench.stock("2", cells=REVISED))


def test_a_name_that_hides_the_models_own_is_a_change(bench):
    hiding = ("let r =", "function biomass_at(time) = biomass\nlet r =")
    assert bench.changes(bench.stock("old"), bench.stock("new", hiding)) == ["biomass_at"]


def test_a_failed_step_is_shown_and_the_rest_still_adds_up(bench):
    # With the tenfold catches and the old bound on k, the stock cannot give the catch.
    def stock(name, factor, most):
        catch = ("catch             = landings", f"catch = {factor} * landings")
        bounds = ("estimate(10 * max(landings), within = max(landings)..200 * max(landings))", most)
        return bench.stock(name, catch, bounds, ("within = 0.01..2", "within = 0.01..0.6"))

    old = stock("old", 1, "estimate(18 kt, within = 5 kt..30 kt)")
    new = stock("new", 10, "estimate(180 kt, within = 50 kt..300 kt)")
    found = bench.bridge(old, new, "production")
    assert [bool(step.failure) for step in found.steps] == [False, True, False]
    catch = found.quantity("cba")
    assert catch.change == [None, None, catch.total]
    document = bridge_document(found, "en")
    assert plain(document.alerts[0].text, "en").startswith("Step 1 failed")
    _, failed, following, _ = document.tables()[0].rows
    assert plain(failed[-1], "en") == "failed"
    assert plain(following[0], "en").endswith("(with failed step 1)")


def test_several_rules_and_a_rule_that_one_end_lacks(bench):
    second = ("projection {", "control_rule half { f = target.f / 2 }\nprojection {")
    found = bench.bridge(bench.stock("old"), bench.stock("new", second))
    assert bench.steps(found) == ["control_rule.half"]
    assert found.quantity("cba.half").total is None
    assert found.quantity("cba.cba").total == 0


def test_identical_files_have_no_step(bench):
    found = bench.bridge(
        bench.stock("old"), bench.stock("new", ("# mid year", ""), ("0.01..2", "(0.010)..2"))
    )
    assert bench.steps(found) == []
    assert {quantity.total for quantity in found.quantities} == {0}


def test_what_no_change_explains_is_a_step_of_its_own(bench, monkeypatch):
    monkeypatch.setattr("cbadsl.bridge.lines._KEYS_LEFT_OUT", ("production.initial_depletion",))
    found = bench.bridge(bench.stock("old"), bench.stock("new", DEPLETED))
    assert bench.steps(found) == ["untraced"]


def test_a_renamed_fleet_an_added_survey_and_reweighting(bench):
    def stock(name, *edits):
        francis = ("reference_points {", "reweighting { catch_ages = francis }\nreference_points {")
        return bench.stock(name, francis, *edits, starter="catch_at_age")

    higher_m = ("natural = 0.3 }", "natural = 0.35 }")
    survey = (
        "likelihood {",
        "survey summer { time = 0.1; selectivity = 1 }\n"
        "likelihood {\n summer: index ~ lognormal_index(summer.biomass, cv = 0.5)",
    )
    found = bench.bridge(stock("old"), stock("new", ("trawl", "arrastre"), higher_m, survey))
    assert bench.steps(found) == ["renamed", "mortality.natural", "survey.summer"]
    bench.assert_is_plain_run(found, 2, stock("2", higher_m))


def test_another_family_is_one_step(bench):
    found = bench.bridge(bench.stock("old"), bench.stock("new", starter="catch_at_age"))
    assert bench.steps(found)[-1].endswith("stock.model")
    assert not found.steps[-1].failure


def test_a_misspelt_order_and_the_newer_file_first_are_refused(bench):
    old = bench.stock("old", until=2023)
    new = bench.stock("new", cells=NEW_YEAR)
    with pytest.raises(InputError, match=r"did you mean `new\.survey`"):
        bench.bridge(old, new, "new.survay")
    with pytest.raises(InputError, match="give the older file first"):
        bench.bridge(new, old)
