"""Seeded damage to texts and bytes. CBADSL_FUZZ=100 makes every fuzz test a hundred times longer."""

import os
import random
import re

from cbadsl.language.errors import InputError
from cbadsl.language.messages import LANGUAGES

_PIECE = re.compile(r"\d+|\w+|\s|.")


def seeds(count):
    """Each case has its own generator, so that a failure can be run again alone."""
    return [(seed, random.Random(seed)) for seed in range(count * int(os.environ.get("CBADSL_FUZZ", "1")))]


def mutate(text, words, generator):
    for _ in range(generator.choice([1, 1, 1, 2, 3, 6])):
        by_line = generator.random() < 0.25
        pieces = (text.splitlines(keepends=True) if by_line else _PIECE.findall(text)) or [""]
        at, other = (generator.randrange(len(pieces)) for _ in range(2))
        match generator.randrange(7):
            case 0:
                del pieces[at]
            case 1:
                pieces.insert(at, pieces[other])
            case 2:
                pieces[at], pieces[other] = pieces[other], pieces[at]
            case 3:
                pieces.insert(at, generator.choice(words))
            case 4 if generator.random() < 0.3:
                del pieces[at:]
            case _:
                pieces[at] = generator.choice(words) + "\n" * by_line
        text = "".join(pieces)
    return text


def mutate_bytes(content, generator):
    damaged = bytearray(content)
    for _ in range(generator.randint(1, 4)):
        damaged[generator.randrange(len(damaged))] = generator.randrange(256)
    return bytes(damaged)


def outcome(action, case):
    """The code of the clean error that `action` raises, or `accepted`. Any other exception fails the test."""
    try:
        action()
    except InputError as raised:
        assert raised.problems, case
        assert all(raised.render(language) for language in LANGUAGES)
        return raised.problems[0].code
    except Exception as crash:
        crash.add_note(f"the case was: {case!r}")
        raise
    return "accepted"
