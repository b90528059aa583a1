import contextlib

import numpy as np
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
