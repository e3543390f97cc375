"""Draws from the posterior by the No-U-Turn sampler of nutpie."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from types import ModuleType
from typing import Any

import casadi
import numpy as np

from cbadsl.backends.casadi.portable import PortableKernel
from cbadsl.backends.kernel import Kernel
from cbadsl.dimensions import Dimension, Role
from cbadsl.estimation.fit import Fit
from cbadsl.estimation.objective import Objective, make_kernel
from cbadsl.estimation.search import ROUGH, Search
from cbadsl.estimation.space import Space
from cbadsl.estimation.unconstrained import Unconstrained
from cbadsl.graph.parameters import Parameter

_GRADIENTS_PER_DRAW = 20
_NO_CONSTANTS = np.zeros((1, 0))
# nutpie's names for what it records of each draw, and ArviZ's.
_STATISTICS = {
    "diverging": "diverging",
    "logp": "lp",
    "energy": "energy",
    "n_steps": "n_steps",
    "depth": "tree_depth",
    "step_size": "step_size",
    "maxdepth_reached": "reached_max_treedepth",
}


class SamplerFailure(Exception):
    """A chain could not be started."""


def quietly_import(name: str) -> ModuleType:
    """ArviZ, which nutpie also loads, warns programmers of its coming changes when it is imported."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        return import_module(name)


@dataclass(frozen=True)
class Chain:
    """One row for each draw after the warm-up; `statistics` are under ArviZ's names."""

    theta: np.ndarray
    statistics: dict[str, np.ndarray]


class Posterior:
    """exp(-objective) within the bounds; it can be sent to another process.

    The measure is flat in the logarithm of the elements where `flat_in_logarithm` is true, and in
    the value of all others. `draws` is the number in the whole job, which settles the back end.
    """

    def __init__(self, objective: Objective, fit: Fit, flat_in_logarithm: np.ndarray, draws: int) -> None:
        self.space, self.backend = objective.space, objective.backend_for(draws * _GRADIENTS_PER_DRAW)
        change = Unconstrained(fit)
        theta = self.space.symbolic(change.point)
        energy = casadi.sum1(casadi.vec(objective.tape(theta, objective.observations))) - change.log_jacobian
        for element in np.flatnonzero(self.space.logarithmic != flat_in_logarithm).tolist():
            energy += casadi.log(theta[element]) if flat_in_logarithm[element] else -change.point[element]
        with_gradient = casadi.densify(casadi.vertcat(energy, casadi.gradient(energy, change.free)))
        self._energy = casadi.Function("energy", [change.free], [change.solved(with_gradient)])
        self._point = casadi.Function("point", [change.free], [casadi.densify(change.solved(change.point))])
        self._compiled: Kernel | None = None
        self._mode, self._root = self._normal_approximation(change.start)

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_compiled": None}

    def _normal_approximation(self, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The sampler moves in units of this, where an assessment's strong correlations are gone."""
        everywhere, labels = (
            np.full(start.size, np.inf),
            Dimension("element", Role.AUXILIARY, tuple(range(start.size))),
        )
        space = Space([Parameter("z", (labels,), np.zeros(start.size), -everywhere, everywhere)])
        search = Search(PortableKernel(self._energy), _NO_CONSTANTS, space, np.zeros(start.size, dtype=bool))
        local, _ = search.minimise(start, ROUGH)
        spectrum = local.spectrum(~search.held)
        return local.point, spectrum.directions / np.sqrt(
            np.maximum(spectrum.curvatures, spectrum.flat_below)
        )

    def log_density(self) -> Callable[[np.ndarray], tuple[float, np.ndarray]]:
        """The function that the sampler calls, with buffers of its own."""
        self._compiled = self._compiled or make_kernel(self._energy, self.backend)
        call, mode = self._compiled.bind(), self._mode
        inputs, outputs, slopes, run = call.inputs, call.outputs, call.outputs[1:], call.run
        forward, backward = np.ascontiguousarray(self._root).dot, np.ascontiguousarray(-self._root.T).dot

        def evaluate(position: np.ndarray) -> tuple[float, np.ndarray]:
            np.add(forward(position), mode, inputs)
            run()
            return -outputs.item(0), backward(slopes)

        return evaluate

    def chain(self, seed: int, draws: int, warmup: int, target_accept: float) -> Chain:
        nutpie, size = quietly_import("nutpie"), self._mode.size
        model = import_module("nutpie.compiled_pyfunc").from_pyfunc(
            size,
            self.log_density,
            lambda *seeds: lambda position: {"position": np.array(position)},
            [np.dtype("float64")],
            [(size,)],
            ["position"],
            # Chains start as far apart as the posterior is wide, so that R-hat can tell if they do not meet.
            make_initial_point_fn=lambda seed: np.random.default_rng(seed).uniform(-2, 2, size),
        )
        with warnings.catch_warnings():
            warnings.simplefilter(
                "ignore", RuntimeWarning
            )  # the arithmetic of a divergence, which is counted
            try:
                trace = nutpie.sample(
                    model,
                    draws=draws,
                    tune=warmup,
                    chains=1,
                    cores=1,
                    seed=seed,
                    target_accept=target_accept,
                    save_warmup=False,
                    progress_bar=False,
                )
            except RuntimeError as cause:
                raise SamplerFailure(str(cause)) from None
        if trace.posterior["position"].shape[1] < draws:
            # nutpie catches Ctrl-C and returns what it has, which must not be kept as a whole chain.
            raise KeyboardInterrupt
        free = self._mode + trace.posterior["position"].values[0] @ self._root.T
        statistics = {ours: trace.sample_stats[theirs].values[0] for theirs, ours in _STATISTICS.items()}
        return Chain(self.space.within_bounds(PortableKernel(self._point)(free)), statistics)
