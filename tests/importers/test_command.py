import pytest

from cbadsl.importers.convert import convert
from cbadsl.language.parser import parse
from cbadsl.language.source import Source
from tests.helpers import cbadsl
from tests.importers import made_up_lowestoft
from tests.importers.made_up_asap import dat_file, dat_text, made_up
from tests.importers.support import imported, state_at


def test_import_writes_a_tidy_file_with_its_notes_and_overwrites_nothing(tmp_path):
    command = ("import", dat_file(tmp_path).name, "-o", "salida/mi año.stock", "--lang", "es")
    done = cbadsl(*command, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    written = tmp_path / "salida" / "mi año.stock"
    assert "El índice `old`" in done.stdout
    assert "# - El índice `old`" in written.read_text(encoding="utf-8")

    written.unlink()
    table = tmp_path / "salida" / "mi_año" / "m.csv"
    table.write_text("mine", encoding="utf-8")
    again = cbadsl(*command, cwd=tmp_path)
    assert (again.returncode, "would-overwrite" in again.stderr) == (2, True)
    assert (written.exists(), table.read_text(encoding="utf-8")) == (False, "mine")


def test_titles_and_names_stay_text(tmp_path):
    title = '"" } include "x.stock" \u202e{{ ssb }} """'
    names = ["catch", "Catch", "=1+1", "", "../../Año 2;}", "ssb"]
    model, _ = imported(dat_file(tmp_path, dat_text(made_up(), title, names)), tmp_path)
    assert model.spec.stock.origin.label == "'' } include 'x.stock' {{ ssb }} '''"
    assert {"catch_2_ages", "catch_3_ages", "index_1_1_index", "ano_2_index", "ssb_2_index"} <= set(
        model.terms
    )
    assert {path.parent.name for path in tmp_path.rglob("*.csv")} == {"new"}
    (tmp_path / "plain").mkdir()
    plain, _ = imported(dat_file(tmp_path), tmp_path / "plain")
    assert list(state_at(model, model.start)[0].values()) == list(state_at(plain, plain.start)[0].values())


def test_a_file_name_in_a_note_stays_a_comment(tmp_path):
    texts = made_up_lowestoft.files()
    plain = convert(made_up_lowestoft.write(tmp_path, texts), "new")
    texts["INDEX.txt"] += "let x = 1; " * 30
    noted = convert(made_up_lowestoft.write(tmp_path, texts), "new")
    assert "let x" in noted.text
    assert len(parse(Source("", noted.text))) == len(parse(Source("", plain.text)))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_windows_encodings_and_line_ends_change_nothing(tmp_path, encoding):
    text = dat_text(made_up(), "Merluza común")
    plain = convert(path := dat_file(tmp_path, text), "new")
    path.write_bytes(text.replace("\n", " \r\n").encode(encoding))
    assert convert(path, "new") == plain


def test_imported_files_say_which_years_to_average(tmp_path):
    assert "average_over = last_year\n" in convert(dat_file(tmp_path), "new").text
    lowestoft = made_up_lowestoft.write(tmp_path, made_up_lowestoft.files())
    assert "average_over = last_year - 2..last_year\n" in convert(lowestoft, "new").text
