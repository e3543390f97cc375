"""Imports ASAP3, the Age Structured Assessment Program of Legault and Restrepo."""

from __future__ import annotations

from cbadsl.importers.asap.reader import read_dat
from cbadsl.importers.asap.stock import asap_stock
from cbadsl.importers.contract import Importer, Input, Match
from cbadsl.importers.draft import Destination, Draft
from cbadsl.importers.fields import first_word, is_number
from cbadsl.language.messages import msg


def _recognise(given: Input) -> Match:
    """An ASAP file needs no heading: all that is sure is that it starts with a number."""
    word = first_word(given.source) if given.source else None
    return Match.POSSIBLE if word and is_number(word) else Match.NO


def _convert(given: Input, destination: Destination) -> Draft:
    assert given.source is not None, "no folder is recognised as ASAP's"
    origin = msg("The model and the data of the ASAP3 file `{name}`.", name=given.name)
    return asap_stock(read_dat(given.source), origin, destination)


IMPORTER = Importer(_recognise, _convert)
