"""`cbadsl compile`"""

from __future__ import annotations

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
    import hashlib

    from cbadsl.backends.numpy.module import write_module
    from cbadsl.results.folder import cannot_write, not_ours, replace_files

    def sealed(code: bytes) -> bytes:
        return code + b"# sha256 of the lines above: " + hashlib.sha256(code).hexdigest().encode() + b"\n"

    source = write_module(options.load(file, scenario, overrides)).source
    output = output or Path(f"{file.stem}.py")
    try:
        earlier = output.read_bytes() if output.exists() else sealed(b"")
    except OSError as cause:
        raise cannot_write(output, cause) from None
    if earlier != sealed(earlier[: -len(sealed(b""))]):
        raise not_ours(output)
    replace_files({output: sealed(source.encode("utf-8"))})
    terminal.say(msg("Wrote {file}", file=str(output)))
