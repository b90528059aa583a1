"""Values that are written as arithmetic, such as 1/3 or 2×10⁻³."""

from collections.abc import Mapping, Sequence

import sympy

from scanner.errors import ScannerError
from scanner.model import operations
from scanner.model.faults import quoted
from scanner.model.hints import misused_names
from scanner.model.spellings import Declared
from scanner.model.symbolic import real_value
from scanner.model.syntax import COMPARISONS, Node, Token, parse, tokenize

_NO_NAMES = Declared(())


def constant(text: str) -> float:
    plain = _NO_NAMES.native(text)
    tokens = tokenize(plain)
    if any(kind == "name" and word != "pi" and word not in operations.ARGUMENTS for kind, word, _ in tokens):
        raise ScannerError(
            f"the value must be a single number, such as 0.5 or 1/3, not {quoted(text)}. "
            "Leave a unit out, and put a formula of other names in definitions."
        )
    refuse_range(tokens)
    for cause in misused_names(plain, (), ()):
        raise ScannerError(cause)
    return value_of(parse(plain), {})


def value_of(tree: Node, values: Mapping[str, float]) -> float:
    """The number that a formula comes to, given those of its names."""
    if tree.kind in COMPARISONS:
        raise ScannerError("a value cannot be a comparison. Give the number alone.")
    scope = {"pi": sympy.pi} | {name: sympy.Rational(value) for name, value in values.items()}
    value = real_value(tree, scope)
    return value.p / value.q if value.is_Rational else float(value)


def refuse_range(tokens: Sequence[Token]) -> None:
    """A dash between numbers is more often a range, or 10⁻³ that has lost its superscript, than a minus."""
    depth = 0
    for left, dash, right in zip(tokens, tokens[1:], tokens[2:], strict=False):
        depth += (left.text == "(") - (left.text == ")")
        if depth == 0 and dash.text == "-" and left.kind == right.kind == "number":
            is_tight = right.position == dash.position + 1
            if left.text == "10" or float(left.text) < float(right.text) or (is_tight and left.text != "1"):
                raise ScannerError(
                    f"'{left.text}-{right.text}' may be a range, a power or a difference. Give one number, "
                    "write a power as 10^-3, or put a difference in parentheses."
                )
