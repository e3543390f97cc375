"""The likelihood profiles, and each component's part in them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from cbadsl.language.messages import msg
from cbadsl.report.arithmetic import known
from cbadsl.report.charts import Axis, Line, Panel, Reference
from cbadsl.report.contract import Run, section
from cbadsl.report.digits import percent
from cbadsl.report.document import Block, Column, Figure, Table
from cbadsl.report.notices import verdict_notice
from cbadsl.report.vocabulary import label_of
from cbadsl.results.analyses import QuantityProfile
from cbadsl.results.values import as_array

_MOST_COMPONENTS = 5
# A profile whose last value is over this many times its first is drawn on a logarithmic axis.
_WIDE_RANGE = 20


@section("uncertainty", 10, msg("Likelihood profiles"))
def profiles(run: Run) -> Iterator[Block]:
    analysis = run.results.analyses.profile if run.results.analyses else None
    if analysis is None:
        return
    yield verdict_notice(analysis)
    level = msg("{level} interval", level=percent(analysis.level))
    threshold = Reference(level, y=analysis.threshold, colour="grey")
    leading = _leading_components(analysis.profiles.values())
    panels = []
    for name, profile in analysis.profiles.items():
        unit = run.results.quantities[name].unit or None
        values = known(profile.values)
        is_wide = values[0] > 0 and values[-1] > _WIDE_RANGE * values[0]
        axis = Axis(label_of(run, name) or name, unit, zero=False, log=is_wide)
        panels.append(Panel([*_lines(profile, leading), threshold], axis, Axis(msg("Rise of the objective"))))
        yield _table(name, unit, profile)
    caption = msg(
        "The rise of the objective and of its components when a quantity is held and all else is refitted. "
        "Components that fall in opposite directions disagree about it."
    )
    yield Figure("profiles", caption, panels)


def _leading_components(all_profiles: Iterable[QuantityProfile]) -> list[str]:
    """The components that move most over all the profiles, so that each keeps one colour in every panel."""
    movement: dict[str, float] = {}
    for profile in all_profiles:
        for name, stored in profile.components.items():
            rises = known(stored)
            movement[name] = movement.get(name, 0.0) + max(rises, default=0) - min(rises, default=0)
    leading = sorted(movement, key=lambda name: -movement[name])[:_MOST_COMPONENTS]
    return [name for name in movement if name in leading]


def _lines(profile: QuantityProfile, leading: Sequence[str]) -> list[Line]:
    lines = [Line(profile.values, profile.rise, msg("Total"), "ink", markers=True)]
    for colour, name in enumerate(leading):
        lines.append(Line(profile.values, profile.components[name], name, colour, thin=True))
    others = [rises for name, rises in profile.components.items() if name not in leading]
    if others:
        summed = as_array(others).sum(axis=0)
        lines.append(Line(profile.values, summed, msg("Other components"), "grey", thin=True))
    return lines


def _table(name: str, unit: str | None, profile: QuantityProfile) -> Table:
    columns = [Column(name, unit), Column(msg("Total"))]
    columns += [Column(component) for component in profile.components]
    rows = list(zip(profile.values, profile.rise, *profile.components.values(), strict=True))
    return Table(f"profile_{name}", msg("Profile of `{name}`.", name=name), columns, rows, printed=False)
