"""The forms of Lowestoft file that SAM's `read.ices` or FLCore's `readVPA` accept, read with no model."""

import re

import numpy as np
import pytest

from cbadsl.importers.lowestoft.naming import chosen_in_folder
from cbadsl.importers.lowestoft.stock_data import read_stock
from tests.importers import made_up_lowestoft as made
from tests.importers.support import imported, refusal

FILES = made.files()
TABLES = {name: text for name, text in FILES.items() if name != "INDEX.txt"}
VPA_NAMES = ["caton", "canum", "weca", "west", "natmor", "matprop", "fprop", "mprop", "fleet"]


def read(tmp_path, texts):
    stock = read_stock(chosen_in_folder(made.write(tmp_path, texts)))
    return stock, "\n".join(map(str, stock.notes.left_out + stock.notes.to_check))


def sam(before="", after=".dat"):
    return {
        before + name[:-4].lower().replace("tun", "survey") + after: text for name, text in TABLES.items()
    }


def with_second_line(texts, line):
    return {name: re.sub("\n.*\n", f"\n{line}\n", text, count=1) for name, text in texts.items()}


def separated(mark):
    def row(line):
        return mark.join(line.split()) + 2 * mark if re.fullmatch(r"[-\d. ]+", line) else line

    return FILES | {name: "\n".join(map(row, text.split("\n"))) for name, text in TABLES.items()}


def index_of(names):
    return {"INDEX.txt": "Made up\n1\n" + "\n".join(names)}


def with_one_code(texts):
    return {name: re.sub("up\n1 .\n", "up\n1 2\n", text) for name, text in texts.items()}


FORMS = {
    "a prefix and capitals": {name.upper(): text for name, text in sam("cod.27.47d20 ").items()},
    "a suffix": sam(after="_2024.txt"),
    "SAM's own writer, which gives every table one code": with_one_code(sam("cod_")),
    "the VPA suite's names": with_one_code(
        {f"her-{name}.low": text for name, text in zip(VPA_NAMES, TABLES.values(), strict=True)}
    ),
    "a folder beneath": {f"boot/data/{name}": text for name, text in sam().items()},
    "an empty second line": with_second_line(sam(), ""),
    "words on the second line": with_second_line(sam(), "made by hand"),
    "commas": separated(","),
    "semicolons": separated(";"),
    "text after the rows": FILES | {name: text + "\nSource: made up\n" for name, text in TABLES.items()},
    "a row by age on two lines": FILES | {"SW.txt": FILES["SW.txt"].replace(" 1.7", "\n1.7")},
    "more after a fleet's ages": FILES | {"TUN.txt": FILES["TUN.txt"].replace("\n1 4\n", "\n1 4 0\n")},
    "more fleets declared than given": FILES | {"TUN.txt": FILES["TUN.txt"].replace("102", "103", 1)},
    "fewer fleets declared, for SAM": sam() | {"survey.dat": FILES["TUN.txt"].replace("102", "101", 1)},
    "an index in reverse": FILES | index_of(reversed(TABLES)),
    "an index on one line": FILES
    | {"INDEX.txt": "Made up\n1\nLA.txt CN.txt\nCW.txt\n" + " ".join([*TABLES][3:])},
    "an index with stars": FILES | index_of([*[*TABLES][:8], "****", "****", "TUN.txt"]),
    "an index with no total landings": {name: FILES[name] for name in FILES if name != "LA.txt"},
    "FLR's tables with nothing in them": FILES
    | {f"{code}.txt": made.table(code, 2, [np.nan] * 5).replace("nan", "NA") for code in (22, 23, 25, 26)}
    | index_of([*TABLES, "22.txt", "23.txt", "25.txt", "26.txt"]),
    "SAM's numbered fleets": {name: text for name, text in sam().items() if name[0] != "c"}
    | {"cn_00001.dat": made.table(2, 1, made.CATCH / 4), "cw_00001.dat": made.table(3, 2, 2.5 * made.WEIGHT)}
    | {
        "cn_00002.dat": made.table(2, 1, made.CATCH * 0.75),
        "cw_00002.dat": made.table(3, 2, made.WEIGHT / 2),
    },
}


def assert_is_the_made_up_stock(stock):
    assert stock.catch.numbers == pytest.approx(made.CATCH)
    for found, expected in (
        (stock.catch.weights, made.WEIGHT),
        (stock.stock_weights, made.WEIGHT),
        (stock.natural_mortality, made.M),
        (stock.maturity, made.MATURITY),
        (stock.f_before_spawning, made.F_BEFORE),
        (stock.m_before_spawning, made.M_BEFORE),
    ):
        assert found == pytest.approx(np.broadcast_to(expected, (12, 5)))
    spring, eggs = stock.tuning_fleets
    assert spring.index[5:] == pytest.approx(made.SURVEY[5:, :4])
    assert eggs.index[:, 0] == pytest.approx(made.EGGS[4:])


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_stock(tmp_path, form):
    assert_is_the_made_up_stock(read(tmp_path, FORMS[form])[0])


def test_an_index_may_list_files_in_a_folder_beneath_it(tmp_path):
    texts = {f"Data/{name}": text for name, text in TABLES.items()} | index_of(
        rf"data\{name}" for name in TABLES
    )
    model, _ = imported(made.write(tmp_path, texts) / "INDEX.txt", tmp_path)
    assert model.terms["catch_at_age"].values == pytest.approx(made.CATCH * 1000)


@pytest.mark.parametrize("name", ["merluza común 2024", "cod.27.47d20", "#1 {final} 'b'", "[a] 50%", "-x"])
def test_a_folder_may_have_any_name(tmp_path, name):
    folder = made.write(tmp_path, sam()).rename(tmp_path / name)
    assert imported(folder, tmp_path)[0].spec.stock.origin.label == name


@pytest.mark.parametrize("other", ["old_", "old/"])
def test_two_stocks_are_not_mixed(tmp_path, other):
    texts = sam(other) | sam(other.replace("old", "new"))
    assert refusal(made.write(tmp_path, texts))[0].code == "ambiguous-file"


def test_a_gap_in_the_biology_takes_the_nearest_year(tmp_path):
    weights = np.outer(np.arange(1.0, 13), made.WEIGHT)
    written = weights.copy()
    written[[3, 4], 1] = -1, np.nan
    text = made.table(4, 1, written[1:]).replace("2001", "2002").replace("nan", "NA")
    stock, notes = read(tmp_path, FILES | {"SW.txt": text})
    weights[0] = weights[1]
    weights[[3, 4], 1] = weights[[2, 5], 1]
    assert stock.stock_weights == pytest.approx(weights)
    assert "missing or negative in 2001, 2004..2005" in notes


def test_a_catch_weight_of_0_is_unknown_only_where_nothing_was_caught(tmp_path):
    catch = made.CATCH.copy()
    weights = np.tile(made.WEIGHT, (12, 1))
    catch[11, 4] = weights[11, 4] = weights[5, 2] = 0
    stock, _ = read(
        tmp_path, FILES | {"CN.txt": made.table(2, 1, catch), "CW.txt": made.table(3, 1, weights)}
    )
    assert (stock.catch.weights[11, 4], stock.catch.weights[5, 2]) == (made.WEIGHT[4], 0)


def test_biology_past_the_plus_group_is_left_out(tmp_path):
    text = made.table(6, 2, [*made.MATURITY, 1, 1]).replace("1 5", "1 7")
    stock, notes = read(tmp_path, FILES | {"MO.txt": text})
    assert_is_the_made_up_stock(stock)
    assert "the ages outside 1 to 5" in notes


def with_discards(text):
    return (
        FILES | {"DN.txt": text, "DW.txt": made.table(23, 3, 0.1)} | index_of([*TABLES, "DN.txt", "DW.txt"])
    )


def test_discards_are_0_outside_their_table_and_unknown_where_it_says_so(tmp_path):
    text = "Made up\n1 22\n2010 2012\n1 2\n1\n5 0\n-1 2\n7 3\n"
    stock, notes = read(tmp_path, with_discards(text))
    expected = made.CATCH.copy()
    expected[9:, :2] += [[5, 0], [np.nan, 2], [7, 3]]
    assert stock.catch.numbers == pytest.approx(expected, nan_ok=True)
    assert stock.catch.weights[11, 0] == pytest.approx((made.CATCH[11, 0] * 0.2 + 7 * 0.1) / expected[11, 0])
    assert "make the catch unknown too: 1." in notes


def test_a_weight_of_zero_that_the_mean_would_hide_is_named(tmp_path):
    files = with_discards("Made up\n1 22\n2011 2012\n1 2\n1\n5 1\n5 0\n")
    files["DW.txt"] = "Made up\n1 23\n2011 2012\n1 5\n1\n0 1 0 0 0\n1 0 0 0 0\n"
    _, notes = read(tmp_path, files)
    assert "has a weight of 0 for fish caught in 2011, which" in notes


def test_discards_that_would_be_lost_are_refused(tmp_path):
    text = "Made up\n1 22\n2011 2012\n0 1\n1\n5 1\n5 1\n"
    assert refusal(made.write(tmp_path, with_discards(text)))[0].code == "wrong-shape"


def test_discards_that_the_index_does_not_list_are_named_as_such(tmp_path):
    stock, notes = read(tmp_path, FILES | {"DN.txt": made.table(22, 1, made.CATCH)})
    assert_is_the_made_up_stock(stock)
    assert "The code of DN.txt is that of discards" in notes


def test_sams_landed_share_splits_the_catch_and_adds_nothing(tmp_path):
    share = [0.2, 0.8, 1, 1, 1]
    texts = {"lf.dat": made.table(1, 2, share), "lw.dat": made.table(3, 3, 2), "dw.dat": made.table(3, 3, 1)}
    stock, _ = read(tmp_path, sam() | texts)
    assert_is_the_made_up_stock(stock)
    landed = stock.catch.landed
    assert (list(landed.share[0]), landed.weights[0, 0], landed.discard_weights[0, 0]) == (share, 2, 1)
