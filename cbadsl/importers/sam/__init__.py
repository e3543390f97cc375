"""Imports a configuration of SAM, the state-space assessment model of Nielsen and Berg (2014), with its data.

`settings` reads the file, `options` refuses what cannot be carried over, and `configuration` sets the rest
beside the Lowestoft data. `processes` and `observations` write the model, with the estimates of `coupling`.
"""

from __future__ import annotations

from pathlib import Path

from cbadsl.importers.contract import Importer, Input, Match
from cbadsl.importers.draft import Destination, Draft
from cbadsl.importers.lowestoft.biology import write_biology, write_landings_scenario
from cbadsl.importers.lowestoft.files import FileKind
from cbadsl.importers.lowestoft.folder import Folder
from cbadsl.importers.lowestoft.naming import chosen_in_folder
from cbadsl.importers.lowestoft.stock_data import read_stock
from cbadsl.importers.sam.configuration import read_configuration
from cbadsl.importers.sam.observations import write_observations
from cbadsl.importers.sam.options import refuse_other_data, refuse_other_options
from cbadsl.importers.sam.processes import write_fishery, write_numbers
from cbadsl.importers.sam.settings import Settings, has_a_setting
from cbadsl.language.messages import msg


def _recognise(given: Input) -> Match:
    return Match.CERTAIN if given.source and has_a_setting(given.source) else Match.NO


def _data_folder(configuration: Path) -> Path:
    """The file's own folder; or, if that has no tables, a folder `data` beside it, as `conf/model.cfg` has."""
    own = configuration.parent
    beside = own.resolve().parent / "data"
    if beside.is_dir() and not Folder(own).of_kind(FileKind.TABLE):
        return beside
    return own


def _convert(given: Input, destination: Destination) -> Draft:
    assert given.source is not None, "no folder is recognised as SAM's"
    settings = Settings(given.source)
    refuse_other_options(settings)
    choice = chosen_in_folder(_data_folder(given.path))
    refuse_other_data(choice)
    stock = read_stock(choice)
    configuration = read_configuration(settings, stock)

    origin = msg(
        "The state-space model of the SAM configuration `{name}`, with the Lowestoft files of `{folder}`. "
        "The objective is SAM's negative log likelihood, with the random effects integrated out.",
        name=given.name,
        folder=choice.folder.path.resolve().name,
    )
    draft = Draft(stock.title or destination.folder, stock.years, stock.ages, origin, destination)
    draft.has_plus_group = configuration.catch.has_plus_group
    draft.left_out += stock.notes.left_out
    draft.to_check += [
        msg("The files have no units. Weights are taken as kg, and the catch as thousands of fish."),
        msg(
            "What an R script changes is not in these files: weights of observations, fixed parameters or "
            "starting values. Compare the objective with that of your SAM run."
        ),
        *stock.notes.to_check,
    ]
    if settings.absent:
        note = msg(
            "The configuration lacks {names}, which take SAM's defaults. It is an old one, or was cut short.",
            names=settings.absent,
        )
        draft.to_check.append(note)

    write_biology(draft, stock)
    write_numbers(draft, configuration, stock)
    fishery = write_fishery(draft, configuration)
    write_observations(draft, configuration, fishery)
    write_landings_scenario(draft, stock, fishery)
    return draft


IMPORTER = Importer(_recognise, _convert)
