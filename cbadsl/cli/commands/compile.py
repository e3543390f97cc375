"""`cbadsl compile`"""

from __future__ import annotations

import hashlib
from pathlib import Path
from typing import Annotated

import typer

from cbadsl.cli import options, terminal
from cbadsl.language.messages import msg


def command(
    file: options.File,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="MODEL.py", help="Default: NAME.py.")
    ] = None,
    overrides: options.Overrides = None,
    scenario: options.Scenario = None,
    lang: options.Lang = None,
) -> None:
    """Write the model as a stand-alone numpy module, with its objective and its projection."""
    from cbadsl.backends.numpy.module import write_module
    from cbadsl.results.folder import replace_files

    model = options.load(file, scenario, overrides)
    source = write_module(model).source
    output = output or Path(f"{file.stem}.py")
    _refuse_edited(output)
    replace_files({output: _sealed(source.encode("utf-8"))})
    terminal.say(msg("Wrote {file}", file=str(output)))
    if model.random_nodes:
        note = msg(
            "Its `objective` is the joint one, at given random effects: it does not integrate them out. "
            "A fit minimises its `marginal`."
        )
        terminal.say(note)


def _sealed(code: bytes) -> bytes:
    """The code with its hash on a last line, so that a later compile can tell whether it has been edited."""
    return code + b"# sha256 of the lines above: " + hashlib.sha256(code).hexdigest().encode() + b"\n"


def _refuse_edited(output: Path) -> None:
    """Only a module that is just as cbadsl wrote it may be replaced."""
    from cbadsl.results.folder import cannot_write, not_ours

    try:
        if not output.exists():
            return
        earlier = output.read_bytes()
    except OSError as cause:
        raise cannot_write(output, cause) from None
    seal_length = len(_sealed(b""))
    if earlier != _sealed(earlier[:-seal_length]):
        raise not_ours(output)
