"""Everything that differs between two assessments, as changes that can be made one at a time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from cbadsl.bridge.lines import Line, names_in, spelled, without_unused
from cbadsl.bridge.pairs import Data, pair_of
from cbadsl.bridge.renames import with_new_names
from cbadsl.bridge.side import Side, is_catch, observations_of
from cbadsl.dimensions import spell_labels
from cbadsl.language import syntax as s
from cbadsl.language.errors import error
from cbadsl.language.messages import Message, msg
from cbadsl.model.model import Model
from cbadsl.report.vocabulary import in_own_language
from cbadsl.results.bridge import Change

YEAR = "year"
RENAMED = "renamed"
_LONGEST_FORMULA = 240


def revision_of(address: str) -> str:
    """The name of the change that revises the data of a line."""
    return f"revised.{address}"


def new_year_of(component: str) -> str:
    """The name of the change that adds the new observations of a likelihood component."""
    return f"new.{component}"


@dataclass(frozen=True)
class Observations:
    """The last year that a likelihood component had in the old assessment, and those that the new one adds."""

    last_year: int
    new_years: list[int]


class Differences:
    """Two assessments side by side. `changes` lead from the old to the new, in the default order."""

    def __init__(self, old: Model, new: Model, language: str = "en") -> None:
        self._language = language
        self._labels = {**old.prose.labels, **new.prose.labels}
        self.new = Side.of(new)
        self.old, self.renames = with_new_names(Side.of(old), self.new)
        _refuse_other_years(self.old, self.new)
        shared = [address for address in self.new.lines if address in self.old.lines]
        self.pairs = {address: pair_of(address, self.old, self.new) for address in shared}
        self.observations = self._observations()
        # By address, the name of the change that sets, adds or removes a line.
        self.setting_of = self._settings()
        self.changes = [
            *self._rename(),
            *self._revisions(),
            *self._year(),
            *self._new_observations(),
            *self._changed_settings(),
        ]

    def with_new_years(self) -> list[str]:
        """The addresses of the lines whose data go on past the old assessment's."""
        return [name for name, pair in self.pairs.items() if any(data.new_years for data in pair.data)]

    def _observations(self) -> dict[str, Observations]:
        """Those of each component that need not come in with the year itself."""
        found: dict[str, Observations] = {}
        if self.new.terminal_year == self.old.terminal_year:
            return found
        for name, term in self.old.terms.items():
            years = observations_of(term).years
            if years and not is_catch(term):
                later = observations_of(self.new.terms[name]).years if name in self.new.terms else []
                found[name] = Observations(years[-1], [year for year in later if year > years[-1]])
        return found

    def _settings(self) -> dict[str, str]:
        """A block comes or goes whole, and with it the lines that name it. A new family takes every setting along."""
        changed = [address for address, pair in self.pairs.items() if pair.is_changed]
        added = list(_own_lines(self.new, self.old))
        removed = list(_own_lines(self.old, self.new))
        in_order = [address for address in self.new.lines if address in (*changed, *added)] + removed
        if "stock.model" in changed:
            return dict.fromkeys(in_order, "stock.model")
        blocks = [line for line in self._versions(*added, *removed) if not line.statements]
        return {address: _whole_block(self._versions(address), blocks) or address for address in in_order}

    def _versions(self, *addresses: str) -> list[Line]:
        """The lines at these addresses, in whichever files have them."""
        sides = (self.old, self.new)
        return [side.lines[address] for address in addresses for side in sides if address in side.lines]

    def _called(self, address: str) -> Message:
        """An address for a title, after what the `labels` block calls the thing, if it names it."""
        versions = self._labels.get(address.rpartition(".")[2]) if _is_own_name(address) else None
        if not versions:
            return Message("`{name}`", {"name": address})
        label = in_own_language(versions, self._language)
        return Message("{label} (`{name}`)", {"label": label, "name": address})

    def _rename(self) -> Iterator[Change]:
        if self.renames:
            details = [_from_to(before, after) for before, after in self.renames.items()]
            yield Change(name=RENAMED, kind="renamed", title=msg("New names"), details=details)

    def _revisions(self) -> Iterator[Change]:
        for address, pair in self.pairs.items():
            details = [detail for data in pair.data if data.is_revised for detail in _revised(data)]
            if details:
                title = msg("Revised data: {name}", name=self._called(address))
                yield Change(name=revision_of(address), kind="revised", title=title, details=details)

    def _year(self) -> Iterator[Change]:
        if self.new.terminal_year == self.old.terminal_year:
            return
        details = []
        inputs = self._inputs_with_new_years()
        if inputs:
            details.append(msg("It brings the new catches and other inputs: `{names}`.", names=inputs))
        for address, pair in self.pairs.items():
            if pair.moved_with_year:
                moved = s.rewritten(pair.old, pair.moved_with_year.get)
                details.append(_with_address(address, _from_to(_short(pair.old), _short(moved))))
        title = msg("Terminal year {year}, with its catch", year=self.new.terminal_year)
        yield Change(name=YEAR, kind="year", title=title, details=details)

    def _inputs_with_new_years(self) -> list[str]:
        """The data with new values that are used other than as the observations which later steps add."""
        lines = dict(self.new.lines)
        for address, line in self.new.lines.items():
            component = line.component
            if component and component.name.name in self.observations:
                unobserved = replace(component, observed=s.Name(line.span, "missing"))
                lines[address] = replace(line, statements=(unobserved,))
        used = without_unused(lines)
        return [name for name in self.with_new_years() if name in used and not self.new.lines[name].component]

    def _new_observations(self) -> Iterator[Change]:
        for name, observations in self.observations.items():
            if observations.new_years:
                years = spell_labels(observations.new_years)
                title = msg("New data: {name}, {years}", name=self._called(name), years=years)
                yield Change(name=new_year_of(name), kind="new", title=title, details=[])

    def _changed_settings(self) -> Iterator[Change]:
        for name in dict.fromkeys(self.setting_of.values()):
            addresses = [address for address, setting in self.setting_of.items() if setting == name]
            details = [
                self._setting_detail(address)
                for address in addresses
                if self._versions(address)[0].statements
            ]
            if name not in self.old.lines:
                title = msg("Added: {name}", name=self._called(name))
            elif name not in self.new.lines:
                title = msg("Removed: {name}", name=self._called(name))
            elif name == "stock.model":
                title = msg("Another model family, with all its settings")
            else:
                title = msg("Changed: {name}", name=self._called(name))
            yield Change(name=name, kind="settings", title=title, details=details)

    def _setting_detail(self, address: str) -> Message:
        before = self.old.lines.get(address)
        after = self.new.lines.get(address)
        if before and after:
            before = s.rewritten(before, self.pairs[address].moved_with_year.get)
            return _with_address(address, _from_to(_short(before), _short(after)))
        formula = _short(self._versions(address)[0])
        if after:
            return _with_address(address, msg("now `{formula}`", formula=formula))
        return _with_address(address, msg("no longer `{formula}`", formula=formula))


def _is_own_name(address: str) -> bool:
    """Whether an address ends in one of the analyst's names, and not in a key."""
    return address.rpartition(".")[0] in ("", "likelihood", "fleet", "survey", "reference_points")


def _refuse_other_years(old: Side, new: Side) -> None:
    if new.terminal_year < old.terminal_year:
        cause = msg(
            "the first assessment ends in {old}, after the second, which ends in {new}",
            old=old.terminal_year,
            new=new.terminal_year,
        )
        raise error("bad-bridge", cause, None, msg("give the older file first"))
    if new.first_year > old.terminal_year:
        raise error("bad-bridge", msg("the two assessments have no year in common"))


def _own_lines(side: Side, other: Side) -> Iterator[str]:
    """The lines that only `side` has. A definition comes and goes with its users, unless it hides a name in use."""
    used_by_other = names_in(other.lines.values())
    for address, line in side.lines.items():
        if address not in other.lines and (not line.is_definition or address in used_by_other):
            yield address


def _whole_block(versions: Sequence[Line], blocks: Sequence[Line]) -> str | None:
    """The address of the block, among these, that a line belongs to, or else whose label it uses."""
    for block in blocks:
        if versions[0].block == block.address:
            return block.address
    names = names_in(versions)
    for block in blocks:
        if block.header and block.header.label_text in names:
            return block.address
    return None


def _revised(data: Data) -> Iterator[Message]:
    revisions = data.revisions
    is_rewritten = spelled(data.old) != spelled(data.new)
    if is_rewritten:
        yield _from_to(_short(data.old), _short(data.new))
    if not (revisions and revisions.years and data.dropped):
        if not is_rewritten:
            yield msg("Its table has other values.")
        return
    changed = revisions.without(data.dropped)
    if changed.values:
        years = spell_labels(changed.years)
        yield msg("Values that differ: {count}, in {years}.", count=len(changed.values), years=years)
    if data.dropped.values:
        years = spell_labels(data.dropped.years)
        yield msg("Values no longer used: {count}, in {years}.", count=len(data.dropped.values), years=years)


def _short(node: s.Syntax) -> str:
    text = spelled(node).replace("`", "'")
    return text if len(text) <= _LONGEST_FORMULA else text[:_LONGEST_FORMULA] + "…"


def _from_to(before: str, after: str) -> Message:
    return Message("`{before}` → `{after}`", {"before": before, "after": after})


def _with_address(address: str, detail: Message) -> Message:
    return Message("`{address}`: {detail}", {"address": address, "detail": detail})
