import operator
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scanner import Model, ScannerError, load_model
from scanner.model.xpp_reader import read_ode

ODE = """\
# Rosenzweig and MacArthur, with \\alpha = a
" a comment for XPPAUT's window {r=2}
% a comment in the style of MATLAB
p r=0.8, K=15
PARAM a = 2.5  h=1,
number e=.5
!half=1/H
N'=R*n*(1-N/k)-\\
   eaten   # used above its definition
dP/dT = e*eaten - D*p
eaten=f(p,n)
F(n,p)=a*n*g(p)
g(x)=x/(half+x)
d = 0.4
init n=2
P(0)=3
aux total=n+p
aux n=N
set rich {k=30}
bdry n-n'
only t,n
@ total=100, meth=cvode dt=0.1
d
Anything may follow: delay(x,1) [1..3]
"""
seeded = settings(derandomize=True, deadline=None, max_examples=200, database=None)


def read(text):
    return read_ode(text, Path("m.ode"))


def at_start(model, expression, time=0):
    values = model.resolve() | {model.time_symbol.name: time}
    return float(expression.subs({symbol: values[symbol.name] for symbol in expression.free_symbols}))


def value_of(formula):
    model = read(f"par a=2,b=3\nx'={formula}\ninit x=1")
    return at_start(model, model.rates[0])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_file_as_people_write_it(tmp_path, encoding):
    path = tmp_path / "rm.ODE"
    path.write_text(ODE, encoding=encoding, newline="\r\n")
    model = load_model(path, roles={"prey": ["n"], "predator": "p"})
    assert model.name == "rm"
    assert model.parameters == {"r": 0.8, "K": 15, "a": 2.5, "h": 1, "e": 0.5}
    assert model.initial == {"N": 2, "P": 3}
    assert model.roles == {"prey": ("N",), "predator": ("P",)}
    assert model.outputs == {"total": "N + P", "aux_n": "N"}
    eaten = 2.5 * 3 * 2 / (1 + 2)
    expected = [0.8 * 2 * (1 - 2 / 15) - eaten, 0.5 * eaten - 0.4 * 3]
    assert [at_start(model, rate) for rate in model.rates] == pytest.approx(expected)
    (tmp_path / "rm.toml").write_text(model.to_toml())
    assert load_model(tmp_path / "rm.toml") == model


# Each value is what XPPAUT 6.11 prints for the formula as an aux quantity.
@pytest.mark.filterwarnings("ignore:.*XPPAUT groups")
@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("a^b^a", 64),
        ("-a^2", -4),
        ("a+1>b", 2),
        ("2*a>b", 0),
        ("a<b^2", 1),
        ("-a<1", 0),
        ("a>1&b>1*4", 4),
        ("1|0+3", 4),
        ("heav(0)+10*sign(0)", 1),
        ("mod(-1,b)", 2),
        ("not(a-2)+5", 6),
        ("if(a>1)then(3)else(2)^2+3", 12),
    ],
)
def test_formulas_mean_what_they_do_in_xppaut(formula, expected):
    assert value_of(formula) == expected


def test_function_names():
    assert value_of("LOG(EXP(a))+log10(100)+flr(b/a)+Max(a,b)+min(a,b)+a**b**a+COS(Pi)") == 73


def test_a_surprising_grouping_is_pointed_out():
    with pytest.warns(UserWarning, match=r"line 2: XPPAUT groups this as 'a \+ \(1 > b\)'"):
        value_of("a+1>b")


def test_what_is_left_out_is_zero():
    with pytest.warns(UserWarning, match="no start for x"):
        model = read("par a,b=2\nx'=a+b\ndone\nx(0)=1")
    assert model.resolve() == {"a": 0, "b": 2, "x": 0}


@pytest.mark.parametrize("end", ["d", "D", "done", "DONE.", "d the end", "done (see x=1)", "done # here"])
def test_the_end_of_a_file(end):
    model = read(f"d = 2\ndone(u)=u\nx'=done(d)\nx(0)=1\n{end}\ny'=1")
    assert model.equations == {"x": "d"}


def test_an_argument_does_not_capture_a_name_in_another_function():
    model = read("par k=10\ng(u)=u+k\nf(k)=2*g(k)\nx'=f(x)\nx(0)=1")
    assert at_start(model, model.rates[0]) == 22


def test_the_start_time_shifts_the_forcing():
    model = read("x'=2*t\nx(0)=1\n@ t0=-5")
    assert at_start(model, model.rates[0], time=1) == -8


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("y(t+1)=a*y", "maps"),
        ("@ total=5, METH=Discrete", "maps"),
        ("y'=-delay(y,-1)", "negative"),
        ("y'=-delay(y,x)", "depends on the state x"),
        ("y'=-delay(2*y,1)", "only a state"),
        ("x(0)=a", "plain number"),
        ("wiener w", "noise"),
        ("y'=normal(0,1)", "noise"),
        ("f(u)=u*RAN(1)", "noise"),
        ("markov z 2", "noise"),
        ("table h h.tab", "tables"),
        ("y[1..4]'=-y[j]", "arrays"),
        ("%[1..4]", "arrays"),
        ("y'=sum(0,3)of(shift(x,i'))", "arrays"),
        ("global 1 x-1 {a=0}", "not a state"),
        ("global 1 x-1 {}", "sets no state"),
        ("global 1 x-1 {x=b}", "'b' is unknown"),
        ("global 1 x-1 {x=delay(x,1)}", "cannot read the delayed"),
        ("global 1 x-1 {arret=1}", "end the run"),
        ("global 1 x>1 {x=0}", "never changes sign"),
        ("global 0 x-1 {x=0}", "depends on the step"),
        ("global 2 x-1 {x=0}", "not understood"),
        ("y(t)=int{exp(-t)#x}", "Volterra"),
        ("0=x+a", "algebraic"),
        ("#include other.ode", "included files"),
        ("@ fold=x", "angles"),
        ("par A=2", "already declared, as 'a' on line 1"),
        ("par b=1/2", "plain number"),
        ("par b=0,5", "decimals with a point"),
        ("par b=1e999", "finite"),
        ("init y=1", "no equation"),
        ("y'=aa*y", "Did you mean 'a'"),
        ("y'=a(1-y)", "not a function"),
        ("y'=(1-y", "missing"),
        ("y'=9**(9**(9**9))", "too large"),
        ("f(u)=f(u)", "in terms of itself"),
        ("f(u)=u*b", "'b' is unknown"),
        ("u=u+1", "in terms of itself"),
        ("delta 0.5", "not understood"),
    ],
)
def test_refusals_name_the_line_and_the_cause(line, cause):
    with pytest.raises(ScannerError, match=rf"m\.ode, line 5: .*{cause}"):
        read(f"par a=1\nx'=a*\\\nx\ninit x=1\n{line}\ndone\n")


def test_functions_that_square_their_size_are_refused():
    functions = "".join(f"f{n + 1}(u)=f{n}(f{n}(u))\n" for n in range(40))
    with pytest.raises(ScannerError, match=r"line \d+: .*expands past the limit"):
        read(f"f0(u)=u*u\n{functions}x'=f40(x)\nx(0)=1")


OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


@seeded
@given(
    st.lists(
        st.tuples(
            st.sampled_from("+-*/"),
            st.sampled_from([("a", 2), ("B", 3), ("X", 1), ("1.5", 1.5)]),
            st.lists(st.tuples(st.sampled_from(["^", "**"]), st.sampled_from([2, 0.5])), max_size=2),
        ),
        max_size=6,
    )
)
def test_random_formulas_group_from_the_left(steps):
    formula, total, term = "1", 0, 1
    for mark, (name, value), powers in steps:
        formula += mark + name
        for sign, exponent in powers:
            formula, value = f"{formula}{sign}{exponent}", value**exponent
        if mark in "+-":
            total, term = total + term, OPERATORS[mark](0, value)
        else:
            term = OPERATORS[mark](term, value)
    assert value_of(formula) == pytest.approx(total + term, abs=1e-9)


@pytest.mark.filterwarnings("ignore")
@seeded
@given(st.integers(0, len(ODE)), st.integers(0, 12), st.text("()'=,\\\n#!@-1xN ", max_size=4))
def test_a_damaged_file_loads_or_is_refused_by_name(start, cut, inserted):
    try:
        model = read(ODE[:start] + inserted + ODE[start + cut :])
    except ScannerError as error:
        assert str(error).startswith("m.ode")
    else:
        assert Model.from_dict(model.to_dict()) == model
