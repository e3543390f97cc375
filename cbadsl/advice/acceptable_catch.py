"""A control rule, its limit on change and its risk limits to the acceptable catch (CBA)."""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np

from cbadsl.advice.catch_parts import catch_parts
from cbadsl.advice.risk_search import Risks, highest_safe
from cbadsl.advice.rule_steps import rule_steps
from cbadsl.advice.settings import RunFailure
from cbadsl.advice.simulation import Simulation
from cbadsl.advice.solvers import Searches, SolverReport
from cbadsl.graph.node import Node
from cbadsl.graph.shaping import pick
from cbadsl.language.errors import Problem
from cbadsl.language.messages import Message, msg
from cbadsl.models.control_rule import ControlRule, Risk
from cbadsl.models.reference_points import over_highest_f


class Adviser:
    """`level` is what the rule decides: an F, or for a rule with `catch`, tonnes. Each step may change it."""

    def __init__(self, rule: ControlRule, simulation: Simulation, risks: Risks) -> None:
        self.rule, self._simulation, self._risks = rule, simulation, risks
        self._fitted, self._sets_catch = simulation.fitted, rule.catch is not None
        self._read = cache(self._reading)
        self._max_f = float(self._fitted.value(rule.projection.max_f))
        self.level = self._asked = self._max_f
        self._steps: list[Message] = []
        self._solver: SolverReport | None = None
        self.binding: Risk | None = None

    def advice(self, searches: Searches) -> dict[str, Any]:
        rule = self.rule
        searches.require_solved(rule.formulas_and_events)
        self._from_rule()
        if rule.limits_change:
            self._limit_change()
        self._asked = self.level
        for risk in rule.risks:
            self._limit_risk(risk)
        risks = {risk: self._risks.risk(rule, risk, self.level) for risk in rule.risks}
        self._check(risks)
        f, catch = self._taken() if self._sets_catch else self._yielded()
        main = self.binding or next(iter(rule.risks), None)
        return {
            "name": rule.name,
            "year": rule.year,
            "f": f,
            "catch": catch,
            "risk": risks[main] if main else None,
            "risk_condition": main.text if main else None,
            "risks": [
                {"condition": risk.text, "allowed": risk.allowed, "risk": value}
                for risk, value in risks.items()
            ],
            "projection": rule.projection.label,
            **self._capped(catch),
            "steps": self._steps,
            **({"solver": self._solver.to_json()} if self._solver else {}),
            **catch_parts(self._simulation, rule, self.level),
        }

    def _fail(self, code: str, cause: Message, hint: Message | None = None) -> RunFailure:
        return RunFailure(Problem(code, cause, self.rule.block.origin.span, hint))

    def _reading(self, node: Node, year: int | None = None) -> float:
        """A value in the year that the rule looks at: the estimate, or the median if that year is projected."""
        rule, year = self.rule, year or self.rule.year - self.rule.lag
        if year <= self._fitted.model.context.axes.last_year or not node.dim("year"):
            return float(self._fitted.value(pick(node, "year", year)))
        projected = pick(rule.projection.course(end=year).series(node), "year", year)
        return float(np.median(self._simulation.trial({"x": projected}, keep=["x"])(0.0).samples["x"]))

    def _level(self, level: float) -> Message:
        if self._sets_catch:
            return msg("a catch of {catch:,.0f} t", catch=level)
        return msg("F = {f:.4f}", f=level)

    def _from_rule(self) -> None:
        rule = self.rule
        if (formula := rule.f or rule.catch) is None:
            self._steps.append(msg("The rule takes the highest F that meets its risk limits."))
            return
        self.level = self._read(formula)
        if not 0 <= self.level < np.inf:
            cause = msg(
                "the control rule gives {level}, which is not possible", level=self._level(self.level)
            )
            raise self._fail("bad-rule", cause)
        if not self._sets_catch and self.level > self._max_f:
            cause = over_highest_f(f"{rule.block.origin.address}.f", self.level, self._max_f)
            raise self._fail("bad-rule", cause, msg("for a rule that sets a catch, write `catch = 5000 t`"))
        self._steps += rule_steps(self._fitted, rule, self._read)

    def _limit_change(self) -> None:
        rule = self.rule
        before = self._read(rule.previous_catch or self._fitted.model.context.get("yield"), rule.year - 1)
        if before == 0:
            self._steps.append(msg("The previous catch is 0, so no limit on change applies."))
            return
        lowest = before * (1 - self._read(rule.max_decrease)) if rule.max_decrease else 0.0
        highest = before * (1 + self._read(rule.max_increase)) if rule.max_increase else np.inf
        wanted = self.level if self._sets_catch else self._risks.catch(rule, self.level)
        held = float(np.clip(wanted, lowest, highest))
        values = {"wanted": wanted, "before": before, "change": wanted / before - 1}
        if held == wanted:
            sentence = msg(
                "A catch of {wanted:,.0f} t is a change of {change:+.1%} from the previous {before:,.0f} t, which is allowed.",
                **values,
            )
            self._steps.append(sentence)
            return
        sentence = msg(
            "A catch of {wanted:,.0f} t would be a change of {change:+.1%} from the previous {before:,.0f} t. "
            "The limit of {limit:+.1%} makes it {held:,.0f} t.",
            **values,
            limit=held / before - 1,
            held=held,
        )
        self._steps.append(sentence)
        self.level = held if self._sets_catch else self._f_yielding(held)

    def _f_yielding(self, catch: float) -> float:
        from scipy.optimize import brentq

        def gap(f: float) -> float:
            return self._risks.catch(self.rule, f) - catch

        if gap(self._max_f) < 0:
            raise self._cannot_yield(catch)
        f = float(brentq(gap, 0, self._max_f, xtol=1e-12))
        self._solver = SolverReport(catch, catch + gap(f), 0.0, self._max_f, None)
        self._steps.append(msg("The F whose mean yield is that catch is {f:.4f}.", f=f))
        return f

    def _cannot_yield(self, catch: float) -> RunFailure:
        cause = msg(
            "the stock cannot yield {catch:,.0f} t in {year}, even at F = {f:.4g}",
            catch=catch,
            year=self.rule.year,
            f=self._max_f,
        )
        return self._fail("catch-not-taken", cause, msg("lower the catch, or add a `require` to the rule"))

    def _limit_risk(self, risk: Risk) -> None:
        """Lowers the level, if need be, to the highest that meets this limit."""
        upper, total = self.level, risk.projection.block.replicates

        def at(level: float) -> float:
            return self._risks.risk(self.rule, risk, level)

        def counted(level: float) -> dict[str, Any]:
            found = {"level": self._level(level), "risk": at(level), "count": round(at(level) * total)}
            return found | {"condition": risk.text, "allowed": risk.allowed, "total": total}

        if at(upper) <= risk.allowed:
            sentence = msg(
                "At {level}, `{condition}` in {count:,} of {total:,} replicates: "
                "a risk of {risk:.2%}, within the {allowed:.1%} allowed.",
                **counted(upper),
            )
            self._steps.append(sentence)
            return
        if not self._is_open:
            sentence = msg(
                "At {level}, `{condition}` in {count:,} of {total:,} replicates: "
                "a risk of {risk:.2%}, over the {allowed:.1%} allowed.",
                **counted(upper),
            )
            self._steps.append(sentence)
        attainable = at(0.0) <= risk.allowed
        self.level = highest_safe(lambda level: at(level) <= risk.allowed, upper) if attainable else 0.0
        self.binding = risk
        self._solver = SolverReport(risk.allowed, at(self.level), 0.0, upper, None if attainable else "lower")
        if attainable:
            sentence = msg(
                "The most that keeps the risk within {allowed:.1%} is {level}, "
                "at which `{condition}` in {count:,} of {total:,} replicates ({risk:.2%}).",
                **counted(self.level),
            )
        else:
            sentence = msg(
                "Even with no fishing the risk is {risk:.2%}, over the {allowed:.1%} allowed, so F is 0.",
                **counted(0.0),
            )
            self._fitted.warnings.append(Problem("risk-unattainable", sentence, self.rule.block.origin.span))
        self._steps.append(sentence)

    @property
    def _is_open(self) -> bool:
        """Whether nothing has yet set the level."""
        return self.rule.f is None and not self._sets_catch and self._solver is None

    def _check(self, risks: dict[Risk, float]) -> None:
        if self._is_open:
            cause = msg(
                "the risk is within its limit even at F = {f}, the highest tried, so it sets no catch",
                f=self.level,
            )
            raise self._fail(
                "no-solution", cause, msg("give the rule an `f`, or count the risk in a later year")
            )
        for risk, value in risks.items():
            if value > risk.allowed and self._risks.risk(self.rule, risk, self._asked) < value:
                cause = msg("the risk of `{condition}` rises as fishing is lowered", condition=risk.text)
                hint = msg(
                    "a `require` can only lower the catch; show this condition under the projection's `risks`"
                )
                raise self._fail("no-solution", cause, hint)

    def _yielded(self) -> tuple[float, float]:
        catch = self._risks.catch(self.rule, self.level)
        sentence = msg(
            "The acceptable catch is the mean yield of {year} over the {count:,} replicates at F = {f:.4f}: {catch:,.0f} t.",
            year=self.rule.year,
            count=self._simulation.replicates,
            f=self.level,
            catch=catch,
        )
        self._steps.append(sentence)
        return self.level, catch

    def _taken(self) -> tuple[float, float]:
        f = self._risks.f(self.rule, self.level)
        if f >= self._max_f * (1 - 1e-9):
            raise self._cannot_yield(self.level)
        sentence = msg(
            "The acceptable catch for {year} is {catch:,.0f} t. The median F that takes it is {f:.4f}.",
            year=self.rule.year,
            catch=self.level,
            f=f,
        )
        self._steps.append(sentence)
        return f, self.level

    def _capped(self, catch: float) -> dict[str, Any]:
        rule = self.rule
        if rule.cap is None:
            return {"cap": None, "cap_reason": None, "capped_catch": catch}
        cap = self._read(rule.cap)
        if not cap >= 0:
            raise self._fail("bad-rule", msg("the declared cap is {cap} t, which is not possible", cap=cap))
        if cap < catch:
            sentence = msg(
                "The declared cap of {cap:,.0f} t is lower. It is a decision, not a result of the model.",
                cap=cap,
            )
        else:
            sentence = msg("The declared cap of {cap:,.0f} t is not reached.", cap=cap)
        self._steps.append(sentence)
        return {"cap": cap, "cap_reason": rule.cap_reason, "capped_catch": min(cap, catch)}
