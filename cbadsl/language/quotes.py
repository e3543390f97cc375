"""How the analyst's prose quotes a value. A run computes each quote, and its report fills them in."""

import re

# `{{ formula }}` or `{{ formula | style }}`, unless a backslash comes first.
QUOTE = re.compile(r"(?<!\\)\{\{(?P<formula>[^{}|]*)(?:\|(?P<style>[^{}|]*))?\}\}")


def quoted_formula(quote: re.Match[str]) -> str:
    """A quote's formula with its spacing made regular. results.json holds the value under this text."""
    return " ".join(quote["formula"].split())
