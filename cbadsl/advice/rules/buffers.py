"""The step that lowers a rule's catch for uncertainty: by P*, by a buffer, or by both."""

from __future__ import annotations

import numpy as np

from cbadsl.advice.projection.simulation_error import SimulatedValue, quantile
from cbadsl.advice.rules.decision import Decision, projected_sample
from cbadsl.advice.rules.f_for_catch import set_catch
from cbadsl.graph.node import Node
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg


def apply_buffers(decision: Decision) -> None:
    """Takes the rule's own catch as the overfishing limit, and lowers it by P* and then by the buffer."""
    rule = decision.rule
    catch = decision.catch_range
    if catch is None or (rule.p_star is None and rule.buffer is None):
        return
    decision.overfishing_limit = catch.value
    sentence = msg("The overfishing limit, the rule's own catch, is {catch:,.0f} t.", catch=catch.value)
    decision.steps.append(sentence)

    if rule.p_star is not None:
        p_star = _read_share(decision, rule.p_star, "p_star", highest=0.5)
        catch = _catch_at_p_star(decision, p_star, overfishing_limit=catch)
    if rule.buffer is not None:
        buffer = _read_share(decision, rule.buffer, "buffer", highest=1)
        catch = catch.times(1 - buffer)
        sentence = msg("A buffer of {buffer:.1%} leaves {catch:,.0f} t.", buffer=buffer, catch=catch.value)
        decision.steps.append(sentence)
    decision.catch_range = catch
    set_catch(decision, catch.value, rule.year)


def _catch_at_p_star(decision: Decision, p_star: float, overfishing_limit: SimulatedValue) -> SimulatedValue:
    """That quantile of the catches that the rule gives for each replicate's own stock."""
    rule = decision.rule
    simulation = decision.simulation
    catches = projected_sample(simulation, rule.plans.overfishing_limit)
    catch = quantile(catches, p_star, simulation.batches(len(catches)))
    decision.is_mean_yield = False
    if np.ptp(catches) <= 1e-9 * catch.value:
        sentence = msg("Every replicate gives the rule the same catch, so P* changes nothing.")
        hint = msg(
            "give the projection a random `start` or `parameters`, and let the rule read the stock by its name"
        )
        decision.warnings.append(Problem("p-star-idle", sentence, rule.block.span_of("p_star"), hint))
    else:
        sentence = msg(
            "With the rule applied to each replicate's own stock, {p_star:.1%} of their catches are under {catch:,.0f} t (P*).",
            p_star=p_star,
            catch=catch.value,
        )
    decision.steps.append(sentence)
    if catch.value > overfishing_limit.value * (1 + 1e-9):
        decision.steps.append(msg("P* cannot raise the catch, so it stays at the overfishing limit."))
    return catch.at_most(overfishing_limit)


def _read_share(decision: Decision, formula: Node, key: str, highest: float) -> float:
    """The value of one of the rule's keys. Its range is checked here, since it may depend on the estimates."""
    share = decision.read(formula)
    if not 0 <= share <= highest:
        cause = msg(
            "`{name}` is {value:.4g}, and must be from 0 to {most:g}", name=key, value=share, most=highest
        )
        raise decision.failure("bad-rule", cause)
    return share
