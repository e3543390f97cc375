import numpy as np
import pytest

from cbadsl.estimation.fitted import fit_model
from cbadsl.importers.convert import convert
from tests.importers import made_up_lowestoft as made
from tests.importers.support import imported, refusal, state_at


def changed(name, old, new):
    texts = made.files()
    assert old in texts[name]
    return texts | {name: texts[name].replace(old, new, 1)}


def test_the_starting_model_recovers_the_stock_that_made_the_files(tmp_path):
    model, notes = imported(made.write(tmp_path, made.files()), tmp_path)
    fitted = fit_model(model)
    assert fitted.fit.converged
    value = state_at(model, fitted.theta)[1]
    # The data have errors of 10%.
    assert value("ssb") == pytest.approx(made.SSB, rel=0.2)
    alive = value("numbers") * np.exp(-made.F_BEFORE * value("fishing_mortality") - made.M_BEFORE * made.M)
    assert value("ssb") == pytest.approx(alive @ (made.WEIGHT * made.MATURITY) / 1000)

    expected = made.SURVEY[:, :4].copy()
    expected[2, 0] = expected[4] = np.nan
    expected[3, 1] = 0
    assert value("survey_1st_spring_survey_index[age = 1..4]") == pytest.approx(expected, nan_ok=True)
    assert value("catch_at_age") == pytest.approx(made.CATCH * 1000)
    assert value("eggs_index")[4:] == pytest.approx(made.EGGS[4:])
    assert "cannot fit: 1." in notes
    assert "units right" not in notes


def test_an_index_file_sams_names_and_the_files_own_codes_give_the_same_tables(tmp_path):
    texts = made.files()
    sam = {name.lower().replace("txt", "dat").replace("tun", "survey"): text for name, text in texts.items()}
    dos = changed("INDEX.txt", "CN.txt", r"C:\vpa\cn.TXT")
    coded = {name: text for name, text in texts.items() if name != "INDEX.txt"}
    found = []
    for position, (own, name) in enumerate([(texts, "INDEX.txt"), (dos, ""), (sam, ""), (coded, "")]):
        (tmp_path / str(position)).mkdir()
        found.append(convert(made.write(tmp_path / str(position), own) / name, "new").tables)
    assert len(found[0]) == 3
    assert all(tables == found[0] for tables in found)


def test_the_whole_catch_is_preferred_to_the_landings(tmp_path):
    texts = made.files() | {"a": made.table(25, 1, 2 * made.CATCH), "b": made.table(26, 2, made.WEIGHT)}
    texts["INDEX.txt"] += "a\nb\n"
    model, notes = imported(made.write(tmp_path, texts), tmp_path)
    assert state_at(model, model.start)[1]("catch_at_age") == pytest.approx(made.CATCH * 2000)
    assert state_at(model, model.start)[1]("landed_share") == 0.5
    assert "units right" not in notes


def test_total_landings_in_other_units_are_noticed(tmp_path):
    texts = made.files() | {"CN.txt": made.table(2, 1, 1000 * made.CATCH).replace("Made up", "(millions)")}
    _, notes = imported(made.write(tmp_path, texts), tmp_path)
    assert "times the total landings. Are the units right?" in notes
    assert "The title of `CN.txt` says `millions`" in notes


def test_scarce_old_ages_are_fully_fished_and_have_an_error_of_their_own(tmp_path):
    catch = made.CATCH * [1, 1, 1, 0.05, 0.05]
    model, _ = imported(made.write(tmp_path, made.files() | {"CN.txt": made.table(2, 1, catch)}), tmp_path)
    assert list(state_at(model, model.start)[1]("fishery.selectivity")) == [0.5, 0.5, 1, 1, 1]
    addresses = [parameter.address for parameter in model.parameters]
    assert {"catch_sd[1]", "catch_sd[2..3]", "catch_sd[4..]"} <= set(addresses)


def test_survey_ages_past_the_plus_group_join_it(tmp_path):
    model, _ = imported(made.write(tmp_path, changed("TUN.txt", "\n1 4\n", "\n3 6\n")), tmp_path)
    first_year = state_at(model, model.start)[1]("survey_1st_spring_survey_index[2001, 3..5]")
    assert first_year == pytest.approx([*made.SURVEY[0, :2], made.SURVEY[0, 2:4].sum()])


@pytest.mark.parametrize(
    ("name", "old", "new", "code", "line"),
    [
        ("CN.txt", made.rows(made.CATCH[3]), "", "truncated", 16),
        ("CN.txt", made.rows(made.CATCH[3]), made.rows(made.CATCH[3, 1:]), "ragged-row", 9),
        ("CN.txt", made.rows(made.CATCH[0]), "7 " + made.rows(made.CATCH[0]), "ragged-row", 6),
        ("CN.txt", "1 5\n1\n", "1 5\n4\n", "out-of-range", 5),
        ("CN.txt", "Made up\n", "", "ragged-row", 4),
        ("SW.txt", "0.6", "0,6", "not-a-number", 6),
        ("SW.txt", "0.6", "-1", "out-of-range", 6),
        ("SW.txt", "1 5", "0 4", "wrong-shape", 4),
        ("CW.txt", "2001 2012", "1902 1913", "wrong-shape", 3),
        ("MO.txt", "0.5", "50", "out-of-range", 6),
        ("TUN.txt", "2001 2012", "2001 2011", "wrong-shape", 18),
        ("TUN.txt", "2001 2012", "2001 2013", "not-a-number", 19),
        ("TUN.txt", "0.4 0.6", "4 6", "out-of-range", 5),
        ("INDEX.txt", "NM.txt\nMO.txt", "MO.txt", "shifted", 7),
        ("INDEX.txt", "SW.txt", "WEST.txt", "missing-file", 6),
    ],
    ids=lambda value: str(value)[:12],
)
def test_damage_is_refused_at_its_line(tmp_path, name, old, new, code, line):
    folder = made.write(tmp_path, changed(name, old, new))
    (problem,) = refusal(folder / "INDEX.txt")
    assert (problem.code, problem.span.source.name, problem.span.line) == (code, str(folder / name), line)


def test_a_folder_is_refused_if_a_file_is_lacking_or_could_be_either_of_two(tmp_path):
    assert refusal(tmp_path)[0].code == "missing-file"
    texts = {f"file {number}": text for number, text in enumerate(made.files().values())}
    texts["another"] = made.files()["CN.txt"]
    assert refusal(folder := made.write(tmp_path, texts))[0].code == "ambiguous-file"
    assert refusal(folder / "another")[0].code == "unknown-format"
