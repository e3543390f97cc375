"""Where the grammar, the templates and the example stocks are, in a checkout and in a wheel."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent


def bundled(folder: str) -> Path:
    """The folder `grammar`, `templates` or `stocks`. A checkout's own copy comes first."""
    if (_PACKAGE.parent / "grammar" / "stock.lark").is_file():
        return _PACKAGE.parent / folder
    return _PACKAGE / "_bundled" / folder
