"""Imports a folder of Stock Synthesis 3.30 (Methot and Wetzel 2013).

`folder` reads the files, and `options` lists what is carried over. `stock` then writes the model, part by part.
`stored` gives the values of an `ss3.par` under the new file's names.
"""

from __future__ import annotations

from pathlib import Path

from cbadsl.importers.contract import Importer, Input, Match
from cbadsl.importers.draft import Destination, Draft
from cbadsl.importers.ss3.folder import STARTER, file_in, read_folder
from cbadsl.importers.ss3.stock import convert_inputs


def _folder(given: Input) -> Path:
    return given.path if given.source is None else given.path.parent


def _recognise(given: Input) -> Match:
    is_ours = file_in(given.path, STARTER) if given.source is None else given.name.lower() == STARTER
    return Match.CERTAIN if is_ours else Match.NO


def _convert(given: Input, destination: Destination) -> Draft:
    folder = _folder(given)
    return convert_inputs(read_folder(folder), folder.resolve().name, destination).draft


IMPORTER = Importer(_recognise, _convert)
