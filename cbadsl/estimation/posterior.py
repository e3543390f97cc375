"""Draws from the posterior by the No-U-Turn sampler of nutpie."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from types import ModuleType

import casadi
import numpy as np

from cbadsl.backends.casadi.columns import Column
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
    """Imports a module without the warnings of coming changes that ArviZ, which nutpie loads, gives."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        return import_module(name)


@dataclass(frozen=True)
class Chain:
    """The draws of one chain after its warm-up, one to a row. `statistics` are under ArviZ's names."""

    theta: np.ndarray
    statistics: dict[str, np.ndarray]


class Posterior:
    """The density exp(-objective) within the bounds. It can be sent to another process.

    The measure is flat in the logarithm of the elements where `flat_in_logarithm` is true, and in
    the value of all others. `draws` is the number in the whole job, which settles the back end.

    The sampler's `position` is the unconstrained variables, centred on their mode and scaled by the normal
    approximation there. That removes an assessment's strong correlations.
    """

    def __init__(self, objective: Objective, fit: Fit, flat_in_logarithm: np.ndarray, draws: int) -> None:
        self.space = objective.space
        transform = Unconstrained(fit)
        variables = objective.symbol("z", transform.start.size)
        theta, correction = change_of_variables(self.space, transform, flat_in_logarithm)(variables)
        self._set_energy(objective, variables, theta, correction, draws)
        self._point = casadi.Function("point", [transform.variables], [casadi.densify(transform.point)])
        self._mode, self._root = _normal_approximation(self._energy, transform.start)

    def _set_energy(
        self, objective: Objective, variables: Column, theta: Column, correction: Column, draws: int
    ) -> None:
        """The energy is minus the log density of the variables, of which `theta` and `correction` are formulas."""
        self.backend = objective.backend_for(draws * _GRADIENTS_PER_DRAW)
        self._asked_backend = objective.asked_backend
        energy = casadi.sum1(casadi.vec(objective.tape(theta, objective.observations))) + correction
        with_gradient = casadi.densify(casadi.vertcat(energy, casadi.gradient(energy, variables)))
        self._energy = casadi.Function("energy", [variables], [with_gradient])
        self._energy_kernel: Kernel | None = None

    def __getstate__(self) -> dict[str, object]:
        """Leaves machine code out of a pickle; another process makes its own."""
        return {**self.__dict__, "_energy_kernel": None}

    def log_density(self) -> Callable[[np.ndarray], tuple[float, np.ndarray]]:
        """The function from a position to the log density and its gradient, with buffers of its own."""
        if self._energy_kernel is None:
            self._energy_kernel = make_kernel(self._energy, self.backend, asked=self._asked_backend)
        call = self._energy_kernel.bind()
        # The sampler calls `evaluate` millions of times, so all that it needs is looked up beforehand.
        mode = self._mode
        inputs = call.inputs
        outputs = call.outputs
        energy_gradient = call.outputs[1:]
        run = call.run
        offset_from_mode = np.ascontiguousarray(self._root).dot
        gradient_by_position = np.ascontiguousarray(-self._root.T).dot

        def evaluate(position: np.ndarray) -> tuple[float, np.ndarray]:
            np.add(offset_from_mode(position), mode, inputs)
            run()
            return -outputs.item(0), gradient_by_position(energy_gradient)

        return evaluate

    def chain(self, seed: int, draws: int, warmup: int, target_accept: float) -> Chain:
        """Runs one chain. The same seed gives the same draws."""
        nutpie = quietly_import("nutpie")
        model = self._nutpie_model()
        with warnings.catch_warnings():
            # numpy warns of the arithmetic of a divergence, which is counted anyway.
            warnings.simplefilter("ignore", RuntimeWarning)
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
        positions = trace.posterior["position"]
        if positions.shape[1] < draws:
            # nutpie catches Ctrl-C and returns what it has, which must not be kept as a whole chain.
            raise KeyboardInterrupt
        variables = self._mode + positions.values[0] @ self._root.T
        statistics = {ours: trace.sample_stats[theirs].values[0] for theirs, ours in _STATISTICS.items()}
        return Chain(self._thetas(variables), statistics)

    def _thetas(self, variables: np.ndarray) -> np.ndarray:
        """The elements for each row of variables."""
        return self.space.within_bounds(PortableKernel(self._point)(variables))

    def _nutpie_model(self) -> object:
        """The density in the form that nutpie samples."""
        size = self._mode.size

        def make_recorder(*seeds: int) -> Callable[[np.ndarray], dict[str, np.ndarray]]:
            return lambda position: {"position": np.array(position)}

        def initial_position(seed: int) -> np.ndarray:
            # Chains start as far apart as the posterior is wide, so that R-hat can tell if they do not meet.
            return np.random.default_rng(seed).uniform(-2, 2, size)

        return import_module("nutpie.compiled_pyfunc").from_pyfunc(
            size,
            self.log_density,
            make_recorder,
            [np.dtype("float64")],
            [(size,)],
            ["position"],
            make_initial_point_fn=initial_position,
        )


def change_of_variables(
    space: Space, transform: Unconstrained, flat_in_logarithm: np.ndarray
) -> casadi.Function:
    """From the unconstrained variables to the elements, and to what that change adds to the objective."""
    theta = space.symbolic(transform.point)
    correction = -transform.log_jacobian
    # So far the measure is flat on the scale of the search. Some elements need it flat on the other scale.
    for element in np.flatnonzero(space.logarithmic != flat_in_logarithm).tolist():
        if flat_in_logarithm[element]:
            correction += casadi.log(theta[element])
        else:
            correction -= transform.point[element]
    return casadi.Function("elements", [transform.variables], [casadi.densify(theta), correction])


def _normal_approximation(energy: casadi.Function, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mode of the unconstrained variables, and a root of their covariance there."""
    size = start.size
    labels = Dimension("element", Role.AUXILIARY, tuple(range(size)))
    no_bound = np.full(size, np.inf)
    space = Space([Parameter("z", (labels,), np.zeros(size), -no_bound, no_bound)])
    search = Search(PortableKernel(energy), _NO_CONSTANTS, space, held=np.zeros(size, dtype=bool))
    mode, _ = search.minimise(start, ROUGH)
    local = search.around(mode.point)
    spectrum = local.spectrum(free=np.ones(size, dtype=bool))
    curvatures = np.maximum(spectrum.curvatures, spectrum.flat_below)
    return local.point, spectrum.directions / np.sqrt(curvatures)
