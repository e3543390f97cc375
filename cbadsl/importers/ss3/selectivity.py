"""Writes each fleet's selectivity, retention and discard mortality."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cbadsl.importers.builder import AGE, Formula, Symbol, by_age, call, number, runs
from cbadsl.importers.ss3.control_file import MIRROR, Curve
from cbadsl.importers.ss3.conversion import CM, Conversion, by_sex, in_cm
from cbadsl.importers.ss3.data_file import Fleet
from cbadsl.importers.ss3.options import refusal
from cbadsl.importers.ss3.parameter_lines import Parameter
from cbadsl.language.messages import msg

_ONE = number(1)
# Values of parameters that are codes.
_NOT_SELECTED, _LEFT_OUT, _ALL_RETAINED = -1000, -999, 999


@dataclass(frozen=True)
class Gear:
    """What a fleet catches, keeps and kills."""

    selectivity: Formula
    retained: Formula | None
    discard_mortality: Formula | None


def write_gear(conversion: Conversion, fleet: Fleet) -> Gear:
    control, name = conversion.control, conversion.fleet_names[fleet.number]
    own = [parameter for parameter in control.parameters if parameter.fleet == fleet.number]
    conversion.write_parameters(own, msg("The estimates of {name}.", name=name))

    curve = control.by_length[fleet.number]
    if control.uses_weights_file and (curve.pattern or curve.retention):
        raise refusal(
            "size_selex",
            curve.setup[0 if curve.pattern else 1],
            msg("lengths cannot be used with `wtatage.ss`"),
        )
    by_length = _by_length(conversion, _mirrored(control.by_length, fleet.number))
    at_age = _by_age(conversion, _mirrored(control.by_age, fleet.number))
    both = at_age if by_length == _ONE else by_length if at_age == _ONE else by_length * at_age
    selectivity = conversion.draft.let(f"{name}_selectivity", both)
    if not curve.retention:
        return Gear(selectivity, None, None)

    most = curve.retention[2]
    if most.value == _LEFT_OUT:
        raise refusal(most.name, most.line[2], msg("it must be at least {least:g}", least=-998))
    kept = _rising(conversion, curve.retention)
    if not _is_code(most, most.value == _ALL_RETAINED):
        kept = call("ss3_logistic", conversion.value(most)) * kept
    dying = _ONE
    if curve.discard_mortality:
        old = conversion.value(curve.discard_mortality[2])
        dying = 1 - (1 - old) * _rising(conversion, curve.discard_mortality)
    return Gear(selectivity, conversion.draft.let(f"{name}_retained", kept), dying)


def _is_code(parameter: Parameter, has_its_value: bool) -> bool:
    """Whether a parameter is a code. If so, it must be fixed."""
    if has_its_value:
        parameter.fixed()
    return has_its_value


def _mirrored(curves: dict[int, Curve], fleet: int) -> Curve:
    while curves[fleet].pattern == MIRROR:
        fleet = int(curves[fleet].setup[3])
    return curves[fleet]


def _rising(conversion: Conversion, parameters: list[Parameter]) -> Formula:
    """The logistic curve of retention or of discard mortality."""
    half, width, _, male = (conversion.value(parameter) for parameter in parameters)
    if conversion.data.sexes == 2 and male != number(0):
        half = by_sex(half, half + male)
    return call("logistic_length", in_cm(half), slope=1 / in_cm(width))


def _by_length(conversion: Conversion, curve: Curve) -> Formula:
    if curve.pattern == 0:
        return _ONE
    if curve.pattern == 1:
        half, spread = (in_cm(conversion.value(parameter)) for parameter in curve.shape)
        return call("logistic_length", half, spread)
    data = conversion.data
    edges = np.array(data.length_edges)
    widths = np.diff(edges)
    if not np.allclose(widths, widths[0]) or not data.length_bins or data.length_bins[0] not in edges[:-1]:
        hint = msg("it needs population bins of one width, of which one starts the first data bin")
        raise refusal("size_selex Pattern", curve.setup[0], hint)
    half_bin = widths[0] / 2
    ends = (data.length_bins[0] + half_bin, edges[-1] - half_bin)
    return _double_normal(conversion, curve, Symbol("length") / CM, *ends, widths[0])


def _by_age(conversion: Conversion, curve: Curve) -> Formula:
    if curve.pattern == 0:
        return _ONE
    if curve.pattern == 10:
        return call("knife_edge", 1)
    if curve.pattern == 11:
        first, last = (int(parameter.fixed().whole(0, 9999)) for parameter in curve.shape)
        if first == 0 and last >= conversion.data.ages[-1]:
            return _ONE
        return AGE.at_least(first).and_(AGE.at_most(last))
    if curve.pattern == 12:
        return call("logistic", *(conversion.value(parameter) for parameter in curve.shape))
    if curve.pattern == 17:
        return _walk(conversion, curve)
    return _double_normal(conversion, curve, AGE, 0, conversion.data.ages[-1], 1)


def _double_normal(
    conversion: Conversion, curve: Curve, x: Formula, first: float, last: float, width: float
) -> Formula:
    names = ("peak", "top", "rise", "fall", "start", "end")
    values = {name: conversion.value(parameter) for name, parameter in zip(names, curve.shape, strict=True)}
    if curve.offsets:
        offsets = [conversion.value(parameter) for parameter in curve.offsets]
        changed = {
            name: values[name] if offset == number(0) else values[name] + offset
            for name, offset in zip(("peak", "rise", "fall", "end"), offsets, strict=False)
        }
        if offsets[-1] != _ONE:
            values["height"], changed["height"] = _ONE, offsets[-1]
        for name, value in changed.items():
            values[name] = (
                by_sex(values[name], value) if int(curve.setup[2]) == 3 else by_sex(value, values[name])
            )
    for name, parameter in zip(names[4:], curve.shape[4:], strict=True):
        if parameter.value < _NOT_SELECTED:
            raise refusal(
                parameter.name, parameter.line[2], msg("it must be at least {least:g}", least=_NOT_SELECTED)
            )
        if _is_code(parameter, parameter.value <= _LEFT_OUT):
            del values[name]
    return call("ss3_double_normal", x, first, last, width, **values)


def _walk(conversion: Conversion, curve: Curve) -> Formula:
    """Pattern 17. The parameter of age 0 only says whether that age is caught."""
    steps = []
    first_age = 0
    for age, parameter in enumerate(curve.shape):
        if _is_code(parameter, parameter.value == _NOT_SELECTED and age == first_age):
            first_age += 1
            steps.append(number(0))
        elif age == 0:
            steps.append(number(0))
        elif _is_code(parameter, parameter.value == _LEFT_OUT):
            steps.append(steps[-1])
        elif parameter.value < _LEFT_OUT:
            raise refusal(
                parameter.name, parameter.line[2], msg("it must be at least {least:g}", least=_LEFT_OUT)
            )
        else:
            steps.append(conversion.value(parameter))
    ages = conversion.data.ages
    steps += [number(0)] * (len(ages) - len(steps))
    walk = call("peak_at_one", call("exp", call("accumulate", by_age(runs(ages, steps)), over=AGE)))
    return walk * call("knife_edge", first_age) if first_age else walk
