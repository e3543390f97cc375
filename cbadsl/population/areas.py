"""Where gears work, and the steady state of a stock whose fish move between areas."""

from __future__ import annotations

import numpy as np

from cbadsl.dimensions import AREA, DESTINATION, Dimension, Role
from cbadsl.elaboration.context import Context
from cbadsl.graph import shaping
from cbadsl.graph.leaves import constant
from cbadsl.graph.node import Node
from cbadsl.language.errors import error, located, suggest
from cbadsl.language.messages import msg
from cbadsl.population.processes.movement import Movement
from cbadsl.spec.blocks.population import FleetBlock, MovementBlock, SurveyBlock

# The name, in a fleet's or a survey's scope, of what is 1 in its areas and 0 in the others.
IN_AREA = "_in_area"
# The areas in which fish began the year, and those that they pass through.
_ORIGIN = "origin"
_BY_WAY_OF = "by_way_of"
# The plus group is summed over 2^14 years, after which none of a cohort is left.
_DOUBLINGS = 14


def define_area(context: Context, block: FleetBlock | SurveyBlock) -> None:
    """Gives `IN_AREA` to a gear that names its areas."""
    if block.area is None:
        return
    with located(block.span_of("area")):
        areas = context.axes.named(AREA)
        for name in areas.lacks(block.area):
            cause = msg("there is no {dimension} {label}", dimension=AREA, label=name)
            raise error("unknown-label", cause, None, suggest(str(name), list(map(str, areas.labels))))
    is_inside = [area in block.area for area in areas.labels]
    context.block(block).entries[IN_AREA] = constant(is_inside, (areas,), hint="in_area")


def movement_of(context: Context) -> Movement | None:
    """The process of the `movement` block, if the file has one."""
    for block in context.spec.all(MovementBlock):
        with located(block.origin.span):
            both = [context.axes.named(AREA), context.axes.named(DESTINATION)]
        keys = context.block(block)
        return Movement.of(keys.node("leaving"), shaping.broadcast(keys.node("to"), both))
    return None


def one_fish_in_each(areas: Dimension) -> Node:
    """For each area of origin, a stock of one fish in that area. A year turns it into the transition matrix."""
    origins = Dimension(_ORIGIN, Role.AUXILIARY, areas.labels)
    return constant(np.eye(len(areas)), (areas, origins), hint="same_area")


def steady_numbers(recruits: Node, transition: Node, ages: Dimension, plus_group: bool) -> Node:
    """The numbers at age that the same `recruits` by area leave, year after year.

    `transition` is what a year makes of `one_fish_in_each`.
    """
    cohort = [recruits]
    for age in ages.labels[:-1]:
        cohort.append(_a_year_on(shaping.pick(transition, Role.AGE, age), cohort[-1]))
    if plus_group:
        cohort[-1] = _with_all_older(shaping.pick(transition, Role.AGE, ages.last), cohort[-1])
    parts = [
        shaping.broadcast(fish, [ages.only([age])]) for age, fish in zip(ages.labels, cohort, strict=True)
    ]
    return shaping.concat(parts, ages.name, recruits.unit)


def _a_year_on(transition: Node, fish: Node) -> Node:
    origins = transition.required_dim(_ORIGIN)
    return shaping.total(transition * shaping.take(fish, fish.required_dim(AREA), origins), origins)


def _with_all_older(transition: Node, entering: Node) -> Node:
    """The fish that enter the plus group, and those left from every earlier year. Each pass doubles the years."""
    areas, origins = transition.required_dim(AREA), transition.required_dim(_ORIGIN)
    between = Dimension(_BY_WAY_OF, Role.AUXILIARY, areas.labels)
    fish = entering
    for _ in range(_DOUBLINGS):
        fish = fish + _a_year_on(transition, fish)
        twice = shaping.take(transition, origins, between) * shaping.take(transition, areas, between)
        transition = shaping.total(twice, between)
    return fish
