"""Imports the Lowestoft format of the VPA suite, in which ICES keeps its stocks."""

from __future__ import annotations

from cbadsl.importers.contract import Importer, Input, Match
from cbadsl.importers.draft import Destination, Draft
from cbadsl.importers.lowestoft.files import FileKind, kind_of
from cbadsl.importers.lowestoft.index import chosen_by_index
from cbadsl.importers.lowestoft.naming import chosen_in_folder
from cbadsl.importers.lowestoft.stock import lowestoft_stock
from cbadsl.importers.lowestoft.stock_data import read_stock
from cbadsl.language.messages import msg


def _recognise(given: Input) -> Match:
    """The files may have any names, so any folder could hold them."""
    if given.source is None:
        return Match.POSSIBLE
    return Match.CERTAIN if kind_of(given.source) is FileKind.INDEX else Match.NO


def _convert(given: Input, destination: Destination) -> Draft:
    choice = chosen_in_folder(given.path) if given.source is None else chosen_by_index(given.source)
    origin = msg(
        "The data come from `{name}`, in the Lowestoft format, which holds no model. This model is a place "
        "to start, not an assessment: look at its residuals, then change it.",
        name=given.name,
    )
    return lowestoft_stock(read_stock(choice), origin, destination)


IMPORTER = Importer(_recognise, _convert)
