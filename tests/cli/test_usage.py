"""Help and mistakes on the command line."""

import os
import subprocess
import sys

import pytest
import typer

from cbadsl.assessment.pipeline import assess_model
from cbadsl.cli import terminal
from cbadsl.cli.app import build_app, run_app
from cbadsl.cli.summary import print_summary
from cbadsl.editor import reference
from cbadsl.language.messages import catalogue, verbatim
from cbadsl.results.common import ProblemEntry
from tests.helpers import SMALL_STOCK, cbadsl, model_of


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


@pytest.fixture
def in_spanish(monkeypatch, capsys):
    """Runs a command line in Spanish, and gives its exit code and what it printed."""

    def run(line):
        monkeypatch.setenv("CBADSL_LANG", "es")
        monkeypatch.setattr(sys, "argv", ["cbadsl", *line.split()])
        return run_app(), "".join(capsys.readouterr())

    yield run
    monkeypatch.undo()
    terminal.choose_language(None)


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("--", "Falta el comando."),
        ("rnu", "No existe el comando 'rnu'. ¿Quiso decir 'run'?"),
        ("--verison", "No existe la opción --verison (opciones posibles: --version)"),
        ("run", "Falta el argumento 'FILE'."),
        ("import a.dat", "Falta la opción '--output' / '-o'."),
        ("run a b c", "Sobran argumentos (b c). Un nombre o un valor con espacios va entre comillas."),
        ("run a --jobs", "La opción '--jobs' necesita un valor."),
        ("run a --help=3", "La opción '--help' no lleva valor."),
        ("run a --jobs x", "Valor no válido para '--jobs': debe ser un número entero"),
        ("run a --jobs 0", "Valor no válido para '--jobs': debe ser al menos 1"),
        ("run a --seed 9999999999", "Valor no válido para '--seed': debe ser a lo sumo 4294967295"),
        (
            "run a --backend q",
            "Valor no válido para '--backend': 'q' no está entre 'auto', 'native', 'portable'.",
        ),
    ],
)
def test_each_kind_of_mistake_is_explained_in_spanish(in_spanish, line, expected):
    code, printed = in_spanish(line)
    assert (code, printed.splitlines()[-1]) == (2, f"Error: {expected}")


@pytest.mark.parametrize(
    ("line", "code", "expected"),
    [
        ("", 2, "Comandos: run Ajusta el modelo"),
        ("run --help", 0, "[por omisión: auto]"),
        ("equiv --help", 0, "[por omisión: 1; x>=0]"),
        ("import --help", 0, "[obligatorio]"),
    ],
)
def test_help_is_in_spanish_wherever_its_lines_break(in_spanish, line, code, expected):
    exit_code, printed = in_spanish(line)
    assert exit_code == code
    assert expected in " ".join(printed.split())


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
    entry = ProblemEntry(
        code="no-solution", message="no such F", text=verbatim("no such F"), hint=None, place=None
    )
    run = assess_model(model_of(SMALL_STOCK)).results
    print_summary(run.updated(failure=entry, warnings=[entry]), "en")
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
