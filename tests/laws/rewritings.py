"""Other ways to write the same file."""

import re

from cbadsl.formatting.formatter import formatted
from cbadsl.language import syntax as s
from cbadsl.language.parser import parse
from cbadsl.language.source import Source

# Another unit of the same kind, and how many of it make one of the first.
_OTHER_UNITS = {
    "t": ("kg", 1e3),
    "kt": ("t", 1e3),
    "kg": ("g", 1e3),
    "g": ("mg", 1e3),
    "mg": ("g", 1e-3),
    "fish": ("millions", 1e-6),
    "thousands": ("fish", 1e3),
    "millions": ("thousands", 1e3),
}


def statements_of(text):
    return parse(Source("", text))


def replaced(text, edits):
    """`edits` gives the new text between each start and end."""
    for (start, end), new in sorted(edits.items(), reverse=True):
        text = text[:start] + new + text[end:]
    return text


def reformatted(text, random):
    lines = [f"{line}  # a note" if random.random() < 0.3 else line for line in text.split("\n")]
    return formatted(Source("", "\n\n".join(lines) if random.random() < 0.5 else "\n".join(lines)))


def reordered(text, random):
    """The blocks, and the statements inside each."""

    def shuffled(statements):
        lines = [written(statement) for statement in statements]
        random.shuffle(lines)
        return "\n".join(lines)

    def written(statement):
        if not isinstance(statement, s.Block):
            return statement.span.text
        return f"{statement.span.text.partition('{')[0]}{{\n{shuffled(statement.statements)}\n}}"

    return shuffled(statements_of(text))


def new_names(text):
    """For the lets, the data, the components and the labelled blocks. Their alphabetical order is reversed."""
    names = set()
    for statement in statements_of(text):
        if isinstance(statement, s.Let):
            names.add(statement.name.name)
        elif isinstance(statement, s.Block) and isinstance(statement.label, s.Name):
            names.add(statement.label.name)
        elif isinstance(statement, s.Block) and statement.kind.name in ("data", "likelihood"):
            names |= {(getattr(own, "name", None) or own.target).name for own in statement.statements}
    return {name: f"año{99 - index}" for index, name in enumerate(sorted(names))}


def renamed(text, random):
    parts = [part for statement in statements_of(text) for part in s.walk(statement)]
    kept = {part.attribute for part in parts if isinstance(part, s.Attribute)}
    kept |= {part.name for part in parts if isinstance(part, s.Argument)}
    for block in (part for part in parts if isinstance(part, s.Block)):
        keys = [own.target for own in block.statements if isinstance(own, s.Assignment)]
        kept |= {block.kind, *(keys if block.kind.name not in ("data", "allocation") else ())}
    names = new_names(text)
    own = [part for part in parts if isinstance(part, s.Name) and part.name in names and part not in kept]
    return replaced(text, {(part.span.start, part.span.end): names[part.name] for part in own})


def in_other_units(text, random):
    edits = {}
    for part in (part for statement in statements_of(text) for part in s.walk(statement)):
        unit = getattr(part, "unit", None)
        # Lengths keep their unit, which is also that of the labels of their bins.
        if unit is None or {unit.above, unit.below} & {"%", "cm"} or random.random() < 0.2:
            continue
        (above, more), (below, fewer) = (_OTHER_UNITS.get(word, ("", 1)) for word in (unit.above, unit.below))
        new = f"{above} per {below}" if below else above
        if isinstance(part, s.Number):
            edits[part.span.start, part.span.end] = f"{part.value * more / fewer:.15e} {new}"
        else:
            edits[part.span.start, part.span.start] = "(("
            start = part.span.start + part.span.text.rindex(" in ")
            edits[start, part.span.end] = f") * {more / fewer}) in {new}"
    return replaced(text, edits)


def counted_in_another_unit(text, random):
    return re.sub(
        r"numbers( *)= (thousands|millions)\b", lambda m: f"numbers = {_OTHER_UNITS[m[2]][0]}", text
    )


REWRITINGS = [reformatted, reordered, renamed, in_other_units]
