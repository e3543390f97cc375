import unicodedata

import pytest

from cbadsl.language.encoding import MAX_SOURCE_BYTES, read_source
from cbadsl.language.errors import InputError

TEXT = 'stock "Anchoíta – año" {\n}\n'


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_encoding_gives_the_same_text(tmp_path, encoding, line_end):
    (tmp_path / "a").write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert read_source(tmp_path / "a").text == TEXT


def test_accents_are_composed(tmp_path):
    (tmp_path / "a").write_bytes(unicodedata.normalize("NFD", TEXT).encode())
    assert read_source(tmp_path / "a").text == TEXT


def test_one_windows_letter_does_not_spoil_a_utf8_file(tmp_path):
    (tmp_path / "a").write_bytes("año ".encode() + "campaña".encode("cp1252"))
    assert read_source(tmp_path / "a").text == "año campaña"


@pytest.mark.parametrize(
    ("content", "code"),
    [(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not-text"), (b"\xff\xfea", "not-text"), (None, "file-too-large")],
    ids=["picture", "cut short", "large"],
)
def test_refused_content(tmp_path, content, code):
    (tmp_path / "a").write_bytes(content or b" " * (MAX_SOURCE_BYTES + 1))
    with pytest.raises(InputError, match=rf"{code}.*`a\.stock`"):
        read_source(tmp_path / "a", "a.stock")


@pytest.mark.parametrize(
    ("name", "code"), [("absent", "missing-file"), ("a\0b", "missing-file"), ("", "not-a-file")]
)
def test_refused_paths(tmp_path, name, code):
    with pytest.raises(InputError, match=code):
        read_source(tmp_path / name)
