"""Help and mistakes on the command line."""

import pytest
import typer

from cbadsl.cli.app import build_app
from cbadsl.language.messages import catalogue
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
