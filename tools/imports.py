"""Checks the layers and the absence of circles that pyproject.toml declares: `python -m tools.imports`."""

from importlinter.cli import lint_imports_command

if __name__ == "__main__":
    lint_imports_command()
