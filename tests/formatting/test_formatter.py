import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cbadsl.formatting.formatter import formatted
from cbadsl.language.parser import parse
from cbadsl.language.source import Source
from cbadsl.language.spelling import spell
from cbadsl.strategies import stocks
from tests.helpers import ROOT, STOCKS, cbadsl

UNTIDY = '''

stock   "A  b"{
language=1 # first \x20
      years = 1990 .. 2023
# about ages
 ages=1..6+
}



let x=-a ^ 2/2+f( 9.5 / 12 ,b=[1,2,...] )[ 2.. ]
 *3 %
control_rule{
f=when a<=-1 then 0
else 1
cap = g(1,
2)
}
likelihood {
a:x~normal(1,sd=2)
long : y+1 ~ normal(
1,
)
}
data { t = table("""
 a   b
""");u=by year{..2000=1;2001..=by age[1, 2]} }'''

TIDY = '''stock "A  b" {
  language = 1  # first
  years    = 1990..2023
  # about ages
  ages     = 1..6+
}

let x = -a^2 / 2 + f(9.5/12, b = [1, 2, ...])[2..]
  * 3%
control_rule {
  f   = when a <= -1 then 0
        else 1
  cap = g(1,
          2)
}
likelihood {
  a:    x     ~ normal(1, sd = 2)
  long: y + 1 ~ normal(
    1,
  )
}
data { t = table("""
 a   b
"""); u = by year { ..2000 = 1; 2001.. = by age [1, 2] } }
'''


def tidy(text):
    return formatted(Source("test.stock", text))


def test_the_layout():
    assert tidy(UNTIDY) == TIDY


@pytest.mark.parametrize(
    "text", ["", "# only a comment", "let a = 1.. .5", "let a = 1 +\n\n# why\n2", "a {}", "let a = - -1"]
)
def test_odd_files_are_stable(text):
    assert tidy(tidy(text)) == tidy(text)


@given(stocks(), st.randoms())
def test_extra_spaces_and_comments_change_nothing_else(text, random):
    commented = "\n".join(
        f"{line} # note {n}" if random.random() < 0.3 else line for n, line in enumerate(text.split("\n"))
    )
    spaced = re.sub(r" (?=[=({~+])", lambda _: " " * random.randint(1, 4), commented)
    result = tidy(spaced)
    assert result == tidy(commented) == tidy(result)
    assert re.findall("#.*", result) == re.findall("#.*", commented)
    before, after = ([re.sub(r"\s", "", spell(s)) for s in parse(Source("", t))] for t in (text, result))
    assert after == before


def test_the_bundled_files_are_tidy():
    files = [*STOCKS.rglob("*.stock"), *(ROOT / "cbadsl").rglob("*.stock")]
    untidy = [path.name for path in files if tidy(text := path.read_text(encoding="utf-8")) != text]
    assert files and untidy == []


def test_the_command_checks_then_rewrites_keeping_windows_line_ends(tmp_path):
    file = tmp_path / "año.stock"
    file.write_bytes(original := "let  año=1 # señal\r\n".encode("cp1252"))
    assert (cbadsl("fmt", "--check", file, cwd=tmp_path).returncode, file.read_bytes()) == (1, original)
    assert cbadsl("fmt", file, cwd=tmp_path).returncode == 0
    assert file.read_bytes() == "let año = 1  # señal\r\n".encode()
    assert cbadsl("fmt", "--check", file, cwd=tmp_path).returncode == 0


def test_nothing_is_rewritten_when_one_file_does_not_parse(tmp_path):
    (tmp_path / "good.stock").write_text("let  a=1", encoding="utf-8")
    (tmp_path / "bad.stock").write_text("let a = (", encoding="utf-8")
    done = cbadsl("fmt", "good.stock", "bad.stock", cwd=tmp_path)
    assert done.returncode == 2 and "bad.stock:1:9" in done.stderr
    assert (tmp_path / "good.stock").read_text(encoding="utf-8") == "let  a=1"


def test_a_warning_code_stays_in_one_piece():
    text = 'acknowledge { catch - against-landings[2007,2019] = "a-b" }\nlet x = a-b'
    assert tidy(text) == 'acknowledge { catch-against-landings[2007, 2019] = "a-b" }\nlet x = a - b\n'
