"""Reads the parameters of the control file, with those that make them vary in time."""

from __future__ import annotations

from dataclasses import dataclass, field

from cbadsl.importers.fields import Numbers
from cbadsl.importers.ss3.options import chosen, refusal
from cbadsl.importers.ss3.stream import Stream
from cbadsl.language.messages import msg

_SHORT_LINE = 7
_LONG_LINE = 14


@dataclass(eq=False)
class Parameter:
    """One line: low, high, start, prior mean, prior sd, prior type and phase; in a long line, also its changes."""

    # What it is, as a part of a name, and the number of the fleet that it belongs to, if any.
    name: str
    fleet: int | None
    # Its label in `ss3.par`.
    label: str
    line: Numbers
    value: float
    blocks: list[tuple[range, Parameter]] = field(default_factory=list)
    deviations: Deviations | None = None

    @property
    def phase(self) -> int:
        return int(self.line[6])

    @property
    def is_estimated(self) -> bool:
        return self.phase > 0

    @property
    def block_form(self) -> int:
        return int(self.line[13])

    def fixed(self) -> Numbers:
        """Its value, where Stock Synthesis takes it as a setting or we carry it over only as one."""
        if self.is_estimated or self.blocks or self.deviations:
            raise refusal(
                f"{self.name}, PHASE", self.line[6], msg("this parameter must be fixed, in all years")
            )
        return self.line[2]


@dataclass(frozen=True)
class Deviations:
    """The yearly deviations of a parameter."""

    label: str
    multiplies: bool
    years: range
    phase: int
    sd: Parameter


class ParameterReader:
    """Reads parameters, and keeps them all in the order of `ss3.par`."""

    def __init__(self, stream: Stream, years: range) -> None:
        self.stream = stream
        self.all: list[Parameter] = []
        # The first and last year of each block of each design.
        self.designs: list[Numbers] = []
        self._years = years

    def section(self, section: str) -> list[Parameter]:
        return [parameter for parameter in self.all if parameter.label.startswith(f"{section}[")]

    def short(self, section: str, name: str, fleet: int | None = None) -> Parameter:
        return self._read(section, name, fleet, _SHORT_LINE)

    def long(self, section: str, name: str, fleet: int | None = None) -> Parameter:
        parameter = self._read(section, name, fleet, _LONG_LINE)
        chosen("env-var", parameter.line[7])
        if section in ("MGparm", "SRparm"):
            for column, heading in ((8, "dev_link"), (12, "Block")):
                if float(parameter.line[column]):
                    hint = msg("only selectivity and catchability may vary in time")
                    raise refusal(f"{name}, {heading}", parameter.line[column], hint)
        return parameter

    def changes(self, section: str, bound_check: Numbers, autogen: Numbers) -> None:
        """Reads the lines for the blocks and deviations of a section, which follow all its long lines."""
        for base in self.section(section):
            has_blocks, has_deviations = float(base.line[12]) != 0, chosen("dev_link", base.line[8]) != 0
            if has_blocks or has_deviations:
                chosen("time-vary parm bound check", bound_check)
                chosen("autogen", autogen)
            if has_blocks:
                self._read_blocks(section, base)
            if has_deviations:
                self._read_deviations(section, base)

    def _read(self, section: str, name: str, fleet: int | None, count: int) -> Parameter:
        line = self.stream.row(name, count)
        line[6].whole(-9999, 9999)
        if float(line[5]) > 0:
            chosen("PR_type", line[5])
        if int(line[6]) > 0:
            line[1].require(float(line[1]) > float(line[0]), msg("the values must rise"))
            line[2].within(float(line[0]), float(line[1]))
        label = f"{section}[{len(self.section(section)) + 1}]"
        self.all.append(Parameter(name, fleet, label, line, float(line[2])))
        return self.all[-1]

    def _read_blocks(self, section: str, base: Parameter) -> None:
        if float(base.line[12]) < 0:
            raise refusal("Block", base.line[12], msg("it must be at least {least:g}", least=0))
        chosen("Block_Fxn", base.line[13])
        design = self.designs[int(base.line[12].whole(1, len(self.designs))) - 1]
        free_from = self._years[0]
        for position in range(0, len(design.values), 2):
            first, last = design[position], design[position + 1]
            if not free_from <= int(first) <= min(int(last), self._years[-1]):
                hint = msg("blocks must start within the model's years, in order, and must not overlap")
                raise refusal("Block_Design", first, hint)
            years = range(int(first), min(int(last), self._years[-1]) + 1)
            base.blocks.append((years, self.short(section, f"{base.name}_{years[0]}", base.fleet)))
            free_from = years.stop

    def _read_deviations(self, section: str, base: Parameter) -> None:
        first = int(base.line[9].whole(self._years[0], self._years[-1]))
        last = int(base.line[10].whole(first, self._years[-1]))
        sd = self.short(section, f"{base.name}_dev_se", base.fleet)
        chosen("dev_autocorr", self.short(section, f"{base.name}_dev_autocorr", base.fleet).fixed())
        label = f"parm_dev[{sum(parameter.deviations is not None for parameter in self.all) + 1}]"
        base.deviations = Deviations(
            label, int(base.line[8]) == 1, range(first, last + 1), int(base.line[11]), sd
        )
