import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scanner import ScannerError
from scanner.cli import values

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=150)
ends = st.floats(1e-100, 1e100)


@seeded
@given(ends, ends, st.integers(2, 50), st.sampled_from(["", ":log"]))
def test_a_range_has_both_ends_exactly(low, high, count, spacing):
    high = 2 * high if high == low else high
    axis = np.asarray(values.axis(f"{low!r}:{high!r}:{count}{spacing}"))
    assert (axis[0], axis[-1], len(axis)) == (low, high, count)


@seeded
@given(
    st.dictionaries(
        st.sampled_from(["a", "K", "k", "h1"]), st.lists(ends, min_size=1, max_size=4), min_size=1
    )
)
def test_several_lists_in_one_argument_come_back(lists):
    text = ",".join(f"{name}={','.join(map(repr, items))}" for name, items in lists.items())
    assert values.named("--vary", [text], values.axis, "") == lists


@seeded
@given(st.lists(st.sampled_from([*"a=:,-019. e/", "log", "inf", "1e308"]), max_size=12).map("".join))
def test_any_text_gives_finite_values_or_a_clear_error(text):
    for read in (values.axis, values.span, values.window, values.real, values.part):
        with contextlib.suppress(ScannerError):
            found = read(text)
            assert np.isfinite([found.low, found.high] if isinstance(found, values.Spaced) else found).all()


def test_values_and_starts_may_be_typed_as_in_a_model():
    assert values.named("--set", ["a=1/4,S(0)=-3/2"], values.real, "") == {"a": 0.25, "S": -1.5}
    assert np.asarray(values.axis("1/4:3/4:3")).tolist() == [0.25, 0.5, 0.75]
    for text in ("1/0", "1/", "1/2/3", "1/day"):
        with pytest.raises(ScannerError, match="not a"):
            values.real(text)


@pytest.mark.parametrize(
    ("text", "default", "doubted"),
    [
        ("0:0.1:3", 0.2, True),
        ("0:0.03:2", 0.01, True),
        ("10:5:100", 8, True),
        ("0:5:100", 50, True),
        ("0:5:100", 2, False),
        ("0:0.1:200", 0.2, False),
        ("0:0.55:200", 0.2, False),
        ("0:1:5", 0.2, False),
        ("0.005:0.15:6", 0.04, False),
        ("0.01:0.1:3", 0.5, True),
        ("0.01:0.1:3:log", 0.2, False),
    ],
)
def test_an_axis_that_looks_like_matlabs(text, default, doubted):
    assert values.axis(text).may_be_stepped(default) == doubted


@pytest.mark.parametrize(
    ("text", "meant"),
    [("0:0.1:1", "0:1:11"), ("0.1:0.1:3", "0.1:3:30"), ("0:0.1:0.3", "0:0.3:4"), ("0:0.3:2.5", "0:2.4:9")],
)
def test_a_matlab_range_that_is_no_axis_is_translated(text, meant):
    with pytest.raises(ScannerError, match=f"write {meant}"):
        values.axis(text)
