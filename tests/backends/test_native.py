"""Machine code against CasADi's own evaluator and numpy."""

import gc
import itertools
import math
import subprocess
import sys

import casadi
import numpy as np
import pytest

from cbadsl.backends import kernel
from cbadsl.backends.casadi.portable import PortableKernel
from cbadsl.estimation.fitted import objective_of
from cbadsl.language.errors import InputError
from tests.helpers import SMALL_STOCK, model_of

pytest.importorskip("llvmlite")
from cbadsl.backends.llvm import native
from cbadsl.backends.llvm import tape as llvm_tape
from cbadsl.backends.llvm.native import NativeArrayKernel, NativeKernel, host_lanes
from cbadsl.backends.llvm.operations import SUPPORTED

LANES = [1, 2, host_lanes()]
AWKWARD = [
    0.0,
    1.0,
    -1.0,
    0.3,
    -0.7,
    2.5,
    1e-310,
    1e300,
    709.7,
    710.0,
    -744.0,
    -800.0,
    np.inf,
    -np.inf,
    np.nan,
]
UNARY = "neg sq twice inv exp log expm1 log1p sqrt fabs sign not tanh floor"
BINARY = "add sub mul div pow constpow fmin fmax lt le eq ne and or if_else_zero copysign"


def code(name):
    return getattr(casadi, f"OP_{name.upper()}")


@pytest.mark.parametrize("lanes", LANES)
def test_every_operation_agrees_with_casadi_on_awkward_numbers(lanes):
    x = casadi.SX.sym("x", 2)
    results = [casadi.SX.unary(code(name), x[0]) for name in UNARY.split()]
    results += [casadi.SX.binary(code(name), x[0], x[1]) for name in BINARY.split()]
    function = casadi.Function("f", [x], [casadi.vertcat(*results)])
    rows = np.array(list(itertools.product(AWKWARD, repeat=2)))
    ours = NativeKernel(function, lanes)(rows)
    theirs = PortableKernel(function)(rows)
    for column, name in enumerate(UNARY.split() + BINARY.split()):
        if name.endswith("pow") and sys.platform == "win32":
            # CasADi's Windows build loses digits in a large whole power, so numpy stands in for it.
            with np.errstate(all="ignore"):
                theirs[:, column] = np.power(*rows.T)
        np.testing.assert_allclose(ours[:, column], theirs[:, column], rtol=1e-15, atol=0, err_msg=name)
    assert SUPPORTED - {"assign", "lift"} <= {*UNARY.split(), *BINARY.split()}


def test_an_operation_with_no_machine_code_is_refused_by_name():
    x = casadi.SX.sym("x")
    with pytest.raises(NotImplementedError, match="no machine code for CasADi's operation `atan`"):
        NativeKernel(casadi.Function("f", [x], [casadi.atan(x)]))


def test_exp_and_log_in_lanes_are_within_one_unit_in_the_last_place():
    random = np.random.default_rng(1)
    powers = np.concatenate([random.uniform(-740, 709, 5000), random.normal(0, 1, 5000)])
    rows = np.stack([powers, np.exp(powers) * random.uniform(0.7, 1, powers.size)], axis=1)
    x = casadi.SX.sym("x", 2)
    function = casadi.Function("f", [x], [casadi.vertcat(casadi.exp(x[0]), casadi.log(x[1]))])
    exact = np.array([[math.exp(a), math.log(b)] for a, b in rows])
    assert (np.abs(NativeKernel(function, 4)(rows) - exact) <= np.spacing(np.abs(exact))).all()


def test_expm1_in_lanes_keeps_its_digits():
    random = np.random.default_rng(1)
    powers = np.concatenate(
        [random.uniform(-50, 709.7, 2000), random.normal(size=6000) * np.repeat([1, 1e-3, 1e-20], 2000)]
    )
    x = casadi.SX.sym("x")
    ours = NativeKernel(casadi.Function("f", [x], [casadi.expm1(x)]), 4)(powers[:, None])[:, 0]
    np.testing.assert_allclose(ours, [math.expm1(power) for power in powers], rtol=5e-16, atol=0)


def test_batches_wait_for_the_batches_beneath_them(monkeypatch):
    monkeypatch.setattr(llvm_tape, "_INSTRUCTIONS_PER_FUNCTION", 13)
    x = casadi.SX.sym("x", 11)
    logs = casadi.log(casadi.exp(x) + casadi.exp(casadi.tanh(casadi.log(x[0] ** 2))))
    result = casadi.vertcat(casadi.expm1(logs / 3) * x, logs, casadi.exp(logs[:2]))
    function = casadi.Function("f", [x], [result])
    assert set(llvm_tape.Tape(function, batch_lanes=4).batched) == {"exp", "log", "expm1"}
    rows = np.random.default_rng(0).normal(size=(3, 11))
    np.testing.assert_allclose(NativeKernel(function)(rows), PortableKernel(function)(rows), rtol=1e-13)


@pytest.mark.parametrize("lanes", [2, 4, 8])
@pytest.mark.parametrize("rows", [1, 3, 9])
def test_whole_arrays_agree_with_casadi_at_any_width(monkeypatch, lanes, rows):
    monkeypatch.setattr(native, "host_lanes", lambda: lanes)
    cells = casadi.SX.sym("cells", rows)
    step = casadi.Function("step", [cells], [casadi.exp(-(cells**2)), casadi.sum1(cells)])
    x = casadi.MX.sym("x", 4 * rows)
    matrix = casadi.reshape(x, rows, 4)
    column, total = step(step(casadi.sum2(matrix))[0])
    diagonal = casadi.diag(x[:4])
    inner = casadi.Function("inner", [x], [casadi.tanh(x[:2]), casadi.sumsqr(x)])
    parts = [
        casadi.mtimes(matrix.T, matrix * casadi.repmat(column, 1, 4)) / total,
        casadi.mtimes(matrix, diagonal),
        *inner(x * total),
        casadi.mtimes(diagonal, diagonal).T,
        casadi.fmax(x[[0, 0, 3, 1]], 0.1) * x[::-1][:4],
        casadi.if_else(x[::2] > 0, casadi.tanh(x[1::2]), 2),
    ]
    value = sum(casadi.sumsqr(part) for part in parts)
    result = casadi.veccat(*parts, casadi.gradient(value, x), casadi.hessian(value, x)[0])
    function = casadi.Function("f", [x], [casadi.densify(result)])
    points = np.random.default_rng(0).normal(size=(3, 4 * rows))
    expected = PortableKernel(function)(points)
    # Unrolling a function of whole arrays would make a large model's compile take minutes.
    monkeypatch.delattr(casadi.Function, "expand")
    np.testing.assert_allclose(NativeArrayKernel(function)(points), expected, rtol=1e-11, atol=1e-11)


def random_tape(seed, length):
    random = np.random.default_rng(seed)
    x = casadi.SX.sym("x", 5)
    values = casadi.vertsplit(x)
    steps = [lambda a, b: (a + b) / 2, lambda a, b: casadi.tanh(a * b + 0.3), lambda a, b: a / (1.5 + b**2)]
    for _ in range(length):
        a, b = (values[i] for i in random.integers(len(values), size=2))
        values.append(steps[random.integers(3)](a, b))
    return casadi.Function("f", [x], [casadi.vertcat(*values[::7], x[1], 4.0, values[-1], values[-1])])


@pytest.mark.parametrize("lanes", LANES)
def test_values_cross_the_cuts_between_functions_and_modules(monkeypatch, lanes):
    monkeypatch.setattr(llvm_tape, "_INSTRUCTIONS_PER_FUNCTION", 13)
    monkeypatch.setattr(llvm_tape, "_FUNCTIONS_PER_MODULE", 9)
    function = random_tape(lanes, 600)
    rows = np.random.default_rng(0).normal(size=(11, 5))
    expected = PortableKernel(function)(rows)
    np.testing.assert_allclose(NativeKernel(function, lanes)(rows), expected, rtol=1e-12, atol=1e-14)


def test_a_row_gives_the_same_bits_in_any_lane_of_any_width():
    x = casadi.SX.sym("x", 2)
    function = casadi.Function("f", [x], [casadi.log(casadi.exp(x[0] * x[1]) + x[1] ** 2) / x[0]])
    rows = np.random.default_rng(0).normal(size=(19, 2))
    narrow = NativeKernel(function, 2)
    assert (NativeKernel(function, 8)(rows) == np.vstack([narrow(row[None]) for row in rows])).all()


@pytest.mark.parametrize("make", [NativeKernel, NativeArrayKernel, PortableKernel])
def test_bound_calls_keep_their_own_buffers_and_outlive_the_kernel(make):
    x = (casadi.MX if make is NativeArrayKernel else casadi.SX).sym("x")
    compiled = make(casadi.Function("f", [x], [3 * x]))
    first = compiled.bind()
    second = compiled.bind()
    del compiled
    gc.collect()
    first.inputs[:] = 1
    second.inputs[:] = 2
    first.run()
    second.run()
    assert (first.outputs[0], second.outputs[0]) == (3, 6)


def test_auto_compiles_only_for_work_that_repays_it():
    assert kernel.choose_backend("auto", 7000) == "portable"
    assert kernel.choose_backend("auto", 100_000) == "native"
    assert kernel.choose_backend("auto", 100_000, instructions=2_000_000) == "portable"
    assert kernel.choose_backend("auto", 1000, cells=50_000) == "portable"
    assert kernel.choose_backend("auto", 1000, cells=500_000) == "native"
    assert kernel.choose_backend("portable", 100_000) == "portable"


def test_without_llvmlite_auto_falls_back_and_native_is_refused(monkeypatch):
    monkeypatch.setitem(sys.modules, "llvmlite.binding", None)
    assert kernel.choose_backend("auto", 1e9) == "portable"
    with pytest.raises(InputError, match="pip install llvmlite"):
        kernel.choose_backend("native", 0)


def test_if_the_compile_fails_auto_goes_on_portable_and_native_is_refused(monkeypatch):
    monkeypatch.setattr(llvm_tape, "_main_module", lambda starts: "text that this LLVM cannot read")
    stock = SMALL_STOCK + "likelihood { survey: 170 t ~ lognormal(ssb[2002], cv = 0.1) }"
    model = model_of(stock, "mortality.natural=estimate(0.2)")
    objective = objective_of(model, "auto")
    objective.expect(1e9)
    assert objective.backend == "native"
    value, _ = objective.value_and_gradient(model.start)
    assert value == pytest.approx(objective.terms(model.start).sum())
    assert objective.backend == "portable"
    with pytest.raises(InputError, match="could not compile this model: LLVM IR parsing error"):
        objective_of(model, "native").kernel()


def test_a_misspelt_back_end_gets_a_suggestion():
    with pytest.raises(InputError, match="did you mean `native`"):
        kernel.choose_backend("nativ", 0)


def test_a_fit_loads_neither_llvm_nor_scipy():
    check = "import sys, cbadsl.estimation.fit; assert not {'llvmlite', 'scipy'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", check], check=True)
