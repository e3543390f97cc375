"""Where the grammar, the templates and the example stocks are, in a checkout and in a wheel."""

import os
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent


def bundled(folder: str) -> Path:
    """The folder `grammar`, `templates` or `stocks`. A checkout's own copy comes first."""
    if (_PACKAGE.parent / "grammar" / "stock.lark").is_file():
        return _PACKAGE.parent / folder
    return _PACKAGE / "_bundled" / folder


def examples() -> dict[str, Path]:
    return {path.stem: path for path in sorted(bundled("stocks").glob("*.stock"))}


def example_for(file: Path) -> Path | None:
    """The bundled example, if only its bare name was given and no such file is here."""
    is_bare = file.suffix == ".stock" and file.parent == Path() and not os.path.lexists(file)
    return examples().get(file.stem) if is_bare else None
