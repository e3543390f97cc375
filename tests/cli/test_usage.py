"""Help and mistakes on the command line."""

import os
import subprocess
import sys

import pytest
import typer

from cbadsl.cli.app import build_app
from cbadsl.cli.summary import print_summary
from cbadsl.editor import reference
from cbadsl.language.messages import catalogue, verbatim
from tests.helpers import cbadsl


def test_the_help_of_every_command_and_option_has_its_spanish():
    group = typer.main.get_command(build_app())
    texts = [
        part.help for command in (group, *group.commands.values()) for part in (command, *command.params)
    ]
    assert [text for text in texts if text not in catalogue("es")] == []


@pytest.mark.parametrize(
    ("arguments", "code", "expected"),
    [
        (
            "run --help --lang es",
            0,
            ["Uso: cbadsl run", "Opciones:", "Dónde escribir", "Muestra este mensaje"],
        ),
        ("run --help", 0, ["Usage: cbadsl run", "Where to write"]),
        ("run --lang=es", 2, ["Falta el argumento", "Para ver la ayuda: cbadsl run --help"]),
        ("run mi stock --lang es", 2, ["entre comillas"]),
        ("run español.stock --jobs 0", 2, ["Valor no válido para '--jobs'"]),
        ("rnu", 2, ["No such command 'rnu'"]),
        ("help logistic --lang es", 0, ["Sube de 0 a 1"]),
    ],
)
def test_the_command_line_speaks_the_analysts_language(tmp_path, arguments, code, expected):
    (tmp_path / "español.stock").write_text('stock "A" { lang = es }', encoding="utf-8")
    done = cbadsl(*arguments.split(), cwd=tmp_path)
    assert done.returncode == code
    assert [text for text in expected if text not in done.stdout + done.stderr] == []


def test_the_settings_of_read_have_their_spanish():
    assert [
        text for text in reference.functions()["read"].settings.values() if text not in catalogue("es")
    ] == []


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ("mío.stock", "¿quiso decir `mío.stock.txt`?"),
        ("mío", "¿quiso decir `mío.stock.txt`?"),
        ("anchoita", "`anchoita.stock`?"),
    ],
)
def test_a_name_with_the_wrong_ending_gets_the_right_one(tmp_path, typed, expected):
    (tmp_path / "mío.stock.txt").write_text('stock "A" { lang = es }', encoding="utf-8")
    done = cbadsl("check", typed, cwd=tmp_path)
    assert done.returncode == 2
    assert expected in done.stderr


def test_a_closed_pipe_does_not_change_the_exit_code(tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "cbadsl", "new"]
    done = subprocess.run(command, cwd=tmp_path, stdout=writing, stderr=subprocess.PIPE, check=False)
    os.close(writing)
    assert (done.returncode, done.stderr) == (0, b"")


def test_the_summary_says_a_failure_once(capsys):
    entry = {"code": "no-solution", "text": verbatim("no such F").to_json()}
    stock = {"title": "A", "years": [2001, 2005], "scenario": None, "illustrative": None}
    print_summary({"stock": stock, "failure": entry, "warnings": [entry]}, "en")
    assert "".join(capsys.readouterr()).count("no such F") == 1


def test_a_windows_code_page_keeps_the_minus_sign():
    code = "from cbadsl.cli import terminal; terminal.prepare_streams(); terminal.say('\\u221246% \\u2264 \\u03c4')"
    done = subprocess.run(
        [sys.executable, "-c", code],
        capture_output=True,
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
        check=True,
    )
    assert done.stdout.strip() == b"-46% <= ?"
