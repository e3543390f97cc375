"""A control rule and its risk limits to the final F and the acceptable catch (CBA)."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np

from cbadsl.advice.encoding import shown
from cbadsl.advice.fitted import Fitted
from cbadsl.advice.rule_steps import rule_steps
from cbadsl.advice.settings import RunFailure
from cbadsl.advice.simulation import Simulation
from cbadsl.advice.solvers import Searches, SolverReport
from cbadsl.graph.shaping import pick
from cbadsl.language.errors import Problem
from cbadsl.language.messages import Message, msg
from cbadsl.models.control_rule import ControlRule, Risk
from cbadsl.models.projection import Projection

_CURVE_POINTS = 31
# The search for the highest safe F stops when it is known to this share of its value.
_F_TOLERANCE = 1e-5

RiskAt = Callable[[float], float]


@dataclass
class _Decision:
    f: float
    steps: list[Message] = field(default_factory=list)
    solver: SolverReport | None = None
    binding: Risk | None = None


class Adviser:
    def __init__(
        self, fitted: Fitted, rule: ControlRule, simulations: Mapping[Projection, Simulation]
    ) -> None:
        self._fitted, self._rule = fitted, rule
        self._simulation = simulations[rule.projection]
        self._risk_at = {risk: _risk_function(simulations[risk.projection], risk) for risk in rule.risks}
        model = fitted.model
        assert model.dynamics is not None
        wanted = {
            "catch": model.context.get("yield"),
            **{f"by_age {k}": v for k, v in model.dynamics.by_age.items()},
        }
        self._nodes = {
            key: pick(rule.projection.series(node, rule.year), "year", rule.year)
            for key, node in wanted.items()
        }
        self._max_f = float(fitted.value(rule.projection.max_f))

    def advice(self, searches: Searches) -> dict[str, Any]:
        rule = self._rule
        used = [rule.f, rule.cap, *(risk.event for risk in rule.risks), *rule.projection.outputs.values()]
        searches.require_solved(node for node in used if node is not None)
        decision = self._from_rule()
        for risk in rule.risks:
            self._apply(risk, decision)
        means = self._simulation.means(self._nodes)(decision.f)
        catch = float(means["catch"])
        decision.steps.append(
            msg(
                "The acceptable catch is the mean yield of {year} over the {count:,} replicates at F = {f:.4f}: {catch:,.0f} t.",
                year=rule.year,
                count=self._simulation.replicates,
                f=decision.f,
                catch=catch,
            )
        )
        risks = {risk: at(decision.f) for risk, at in self._risk_at.items()}
        main = decision.binding or next(iter(rule.risks), None)
        return {
            "name": rule.name,
            "year": rule.year,
            "f": decision.f,
            "catch": catch,
            "risk": risks[main] if main else None,
            "risk_condition": main.text if main else None,
            "risks": [
                {"condition": risk.text, "allowed": risk.allowed, "risk": value}
                for risk, value in risks.items()
            ],
            "projection": rule.projection.label,
            **self._capped(catch, decision.steps),
            "steps": decision.steps,
            **({"solver": decision.solver.to_json()} if decision.solver else {}),
            **self._by_age(means),
        }

    def _from_rule(self) -> _Decision:
        rule = self._rule
        if rule.f is None:
            return _Decision(self._max_f, [msg("The rule takes the highest F that meets its risk limits.")])
        f = float(self._fitted.value(pick(rule.f, "year", self._fitted.model.context.axes.last_year)))
        if not 0 <= f < np.inf:
            cause = msg("the control rule gives F = {f}, which is not possible", f=f)
            raise RunFailure(Problem("bad-rule", cause, rule.block.span_of("f")))
        return _Decision(f, rule_steps(self._fitted, rule, f))

    def _apply(self, risk: Risk, decision: _Decision) -> None:
        """Lowers F, if need be, to the highest that meets this limit."""
        at, upper, replicates = self._risk_at[risk], decision.f, risk.projection.block.replicates
        values = {"condition": risk.text, "allowed": risk.allowed, "total": replicates}
        is_open = self._rule.f is None and decision.solver is None

        def counted(f: float) -> dict[str, Any]:
            return values | {"f": f, "risk": at(f), "count": round(at(f) * replicates)}

        if at(upper) <= risk.allowed:
            if is_open and risk is self._rule.risks[-1]:
                cause = msg(
                    "the risk is within its limit even at F = {f}, the highest tried, so it sets no catch",
                    f=upper,
                )
                hint = msg("give the rule an `f`, or count the risk in a later year")
                raise RunFailure(Problem("no-solution", cause, self._rule.block.origin.span, hint))
            sentence = msg(
                "At F = {f:.4f}, `{condition}` in {count:,} of {total:,} replicates: "
                "a risk of {risk:.2%}, within the {allowed:.1%} allowed.",
                **counted(upper),
            )
            decision.steps.append(sentence)
            return
        if not is_open:
            sentence = msg(
                "At F = {f:.4f}, `{condition}` in {count:,} of {total:,} replicates: "
                "a risk of {risk:.2%}, over the {allowed:.1%} allowed.",
                **counted(upper),
            )
            decision.steps.append(sentence)
        attainable = at(0.0) <= risk.allowed
        decision.f, decision.binding = highest_safe_f(at, risk.allowed, upper) if attainable else 0.0, risk
        decision.solver = SolverReport(
            risk.allowed, at(decision.f), 0.0, upper, None if attainable else "lower"
        )
        if attainable:
            sentence = msg(
                "The highest F within {allowed:.1%} is {f:.4f}, "
                "at which `{condition}` in {count:,} of {total:,} replicates ({risk:.2%}).",
                **counted(decision.f),
            )
        else:
            sentence = msg(
                "Even with no fishing the risk is {risk:.2%}, over the {allowed:.1%} allowed, so F is 0.",
                **counted(0.0),
            )
            self._fitted.warnings.append(Problem("risk-unattainable", sentence, self._rule.block.origin.span))
        decision.steps.append(sentence)

    def _capped(self, catch: float, steps: list[Message]) -> dict[str, Any]:
        rule = self._rule
        if rule.cap is None:
            return {"cap": None, "cap_reason": None, "capped_catch": catch}
        cap = float(self._fitted.value(rule.cap))
        if cap < catch:
            steps.append(
                msg(
                    "The declared cap of {cap:,.0f} t is lower. It is a decision, not a result of the model.",
                    cap=cap,
                )
            )
        else:
            steps.append(msg("The declared cap of {cap:,.0f} t is not reached.", cap=cap))
        return {"cap": cap, "cap_reason": rule.cap_reason, "capped_catch": min(cap, catch)}

    def _by_age(self, means: dict[str, np.ndarray]) -> dict[str, Any]:
        keys = [key for key in means if key.startswith("by_age ")]
        if not keys:
            return {}
        columns = {
            key.removeprefix("by_age "): shown(self._fitted, self._nodes[key], means[key]) for key in keys
        }
        return {"by_age": {"age": list(self._nodes[keys[0]].dims[0].labels), **columns}}

    def risk_curves(self, marked: list[float]) -> list[dict[str, Any]]:
        """From no fishing to a little past the highest F of interest."""
        grid = np.linspace(0, min(self._max_f, 1.15 * max(marked)) or 1.0, _CURVE_POINTS).tolist()
        catch = self._simulation.means({"catch": self._nodes["catch"]})
        catches = [catch(f)["catch"] for f in grid] if self._risk_at else []
        return [
            {
                "name": self._rule.name,
                "condition": risk.text,
                "allowed": risk.allowed,
                "f": grid,
                "risk": [at(f) for f in grid],
                "catch": catches,
            }
            for risk, at in self._risk_at.items()
        ]


def _risk_function(simulation: Simulation, risk: Risk) -> RiskAt:
    means = simulation.means({"event": risk.projection.resolve(risk.event)})
    return cache(lambda f: float(means(f)["event"]))


def highest_safe_f(risk_at: RiskAt, allowed: float, upper: float) -> float:
    """By bisection, since a share of replicates moves in steps. The answer is always on the safe side."""
    safe, unsafe = 0.0, upper
    while unsafe - safe > _F_TOLERANCE * max(unsafe, 1e-4):
        middle = (safe + unsafe) / 2
        safe, unsafe = (middle, unsafe) if risk_at(middle) <= allowed else (safe, middle)
    return safe
