"""What a program holds, and that its machine code does what its tapes say."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from scanner import Model
from scanner.facts.system import core_system
from scanner.kernel.layout import DEAD, WIDTH
from scanner.kernel.symbolic.program import level_program, pinned_program
from tests.kernel.symbolic.harness import Bench, system_of

EVERYTHING = {
    "x": "x*(log(k/x) - y*(1 - exp(-a*x/y))/x + sin(t)*cos(a*z) - x^k/(b + x^k)) - if(x > c*y, a*x, 0)",
    "y": "a*heav(t - 1) + min(x, b*y) - y*(1 + x)^k + tanh(x)*erf(z) + atan2(x, y) + sqrt(x*y) - y*floor(x)",
    "z": "sinh(z)/cosh(x) - abs(z)*log(1 + y) + tan(c*z) + asin(x/(1 + x))*acos(c) + atan(z) + sign(z - t)",
}


def test_the_machine_code_agrees_with_numpy():
    options = {"signed": ["z"], "outputs": {"share": "if(x > c*y, x/(x + y), z)"}}
    benches = [Bench(EVERYTHING, compiled=compiled, **options) for compiled in (False, True)]
    for bench in benches:
        random = np.random.default_rng(0)
        levels = random.normal(size=(3, WIDTH))
        levels[:2, :2] -= 1000
        levels[0, 2] = DEAD
        bench.place(levels, time=random.uniform(0, 2, WIDTH))
        bench.set("side", random.choice([0, 0.5, 1], (2, WIDTH)))
        bench.set("grip", random.normal(size=(1, WIDTH)))
        for entry in bench.program.tapes:
            bench.run(entry)
    assert_allclose(benches[1].memory, benches[0].memory, rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("program", [level_program, pinned_program])
def test_no_name_of_the_users_reaches_the_tapes(program):
    model = Model({"hare": "fecund*hare"}, {"fecund": 1}, {"hare": 1}, outputs={"bag": "hare"}, name="moor")
    assert not any(name in str(program(core_system(model))) for name in ("hare", "fecund", "bag", "moor"))


@pytest.mark.parametrize("seed", range(3))
def test_the_jacobian_agrees_with_differences(seed):
    bench, random, nudge = Bench(EVERYTHING, signed=["z"]), np.random.default_rng(seed), 1e-6
    levels, direction = 0.5 * random.normal(size=(2, 3, WIDTH))
    mantissas = [1.7 if bench.facts["additive"] >> j & 1 else 1.0 for j in range(3)]
    bench.set("side", random.choice([0, 0.5, 1], (2, WIDTH)))
    ahead, behind, _ = (
        bench.slopes(levels + h * direction, mantissas, 1.2 + 0.3 * h) for h in (nudge, -nudge, 0)
    )
    tangent = (bench.jacobian() * [*direction, np.full(WIDTH, 0.3)]).sum(axis=1)
    assert_allclose(tangent, (ahead - behind) / (2 * nudge), rtol=1e-5, atol=1e-6)


def test_a_signed_state_is_plain_and_its_slope_is_in_units():
    bench = Bench({"x": "x*(y - x)", "y": "a - y*x"}, signed=["y"])
    assert (bench.facts["additive"], bench.facts["signed"]) == (0, 2)
    bench.set("unit", [1, 4])
    jacobian = bench.place([np.log(2), -3]).jacobian()
    assert_allclose(bench.get("base_slope")[:, 0], [-5, 6.7 / 4])
    assert_allclose(jacobian[:, 1, 0], [4, -2])


def test_the_calendar_fills_the_rows_after_the_constants():
    bench = Bench({"x": "x*(sin(2*pi*t/b) - x*heav(t - k))"})
    facts = bench.facts
    assert (facts["first_watch"], facts["first_sum"]) == (facts["constants"], facts["constants"] + 3)
    bench.place([0], time=3.0).run("evaluate_calendar")
    rows = bench.get("constant", facts["first_sum"])[:, 0]
    assert_allclose(abs(rows[[facts["first_period"], facts["first_watch"]]]), [1.3, 0.5])
    assert_allclose(sorted(abs(rows[facts["first_signal"] :])), [np.sin(6 * np.pi / 1.3), 1])


def test_the_weights_of_a_total_are_constants():
    bench = Bench({"x": "b*y - a*x*y", "y": "k*y*(a*x - b)"})
    assert bench.facts["totals"] == 1
    first, second = bench.get("constant", bench.facts["rows"])[bench.facts["first_weight"] :, 0][:2]
    assert_allclose(first / second, 2.5)


@pytest.mark.parametrize(
    ("rate", "may_shift", "needs_levels"),
    [
        ("x*(1 - x - y/(a + x))", True, 0),
        ("x*(1 - y/(x + y))", False, 0),
        ("a - x*y", False, 0),
        ("x*(y - heav(t - 3))", True, 1),
        ("x*(y - heav(x - 3))", True, 1),
    ],
)
def test_what_the_pinned_loop_may_do(rate, may_shift, needs_levels):
    program = pinned_program(system_of({"x": rate, "y": "y*(x - 1)"}))
    assert program.facts["may_shift"] == may_shift
    assert program.facts["needs_levels"] == needs_levels
