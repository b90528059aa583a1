"""Expression text to a syntax tree. Nothing here evaluates anything or knows what a name means."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from scanner.errors import ScannerError
from scanner.model import limits
from scanner.model.faults import TooLargeError, quoted

NAME = r"[^\W\d]\w*+"
NUMBER = r"(?:[0-9]++(?:\.[0-9]*+)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_TOKEN = re.compile(
    rf"(?P<number>{NUMBER})|(?P<name>{NAME})|(?P<mark>\*\*|[<>=!]=|[-+*/^(),<>&|])|(?P<bad>\S)"
)
# Minus signs, dots and crosses, as they are pasted from a paper.
_TYPESET = str.maketrans("\u2212\u2013\u00b7\u22c5\u00d7\u2217", "--****")


@dataclass(frozen=True)
class Node:
    """`kind` is number, name or call (which have `text`), sum, product, negative, inverse, or an operator.

    Sums and products are flat, so a long one is not a deep one: a - b is sum(a, negative(b)).
    """

    kind: str
    args: tuple["Node", ...] = ()
    text: str = ""
    size: int = field(init=False, compare=False, repr=False)
    depth: int = field(init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "size", 1 + sum(arg.size for arg in self.args))
        object.__setattr__(self, "depth", 1 + max((arg.depth for arg in self.args), default=0))
        check_extent(self.size, self.depth)

    def walk(self) -> Iterator["Node"]:
        pending = [self]
        while pending:
            node = pending.pop()
            yield node
            pending.extend(reversed(node.args))

    def names(self) -> list[str]:
        return list(dict.fromkeys(node.text for node in self.walk() if node.kind == "name"))


def substituted(node: Node, values: Mapping[str, Node]) -> Node:
    """A function's body, with values for its nodes of the kind `argument`."""
    if node.kind == "argument":
        return values[node.text]
    return (
        Node(node.kind, tuple(substituted(arg, values) for arg in node.args), node.text)
        if node.args
        else node
    )


def check_extent(size: int, depth: int) -> None:
    if depth > limits.NESTING:
        raise ScannerError(f"it is nested more deeply than the limit of {limits.NESTING} levels. Flatten it.")
    if size > limits.EXPRESSION_TERMS:
        raise ScannerError(
            f"with its definitions and functions written out, it expands past the limit of "
            f"{limits.EXPRESSION_TERMS:,} terms. Simplify it."
        )


class TermBudget:
    """Counts the terms of a whole model, as they are met."""

    def __init__(self) -> None:
        self.terms = 0

    def spend(self, terms: int) -> None:
        self.terms += terms
        if self.terms > limits.MODEL_TERMS:
            raise TooLargeError(
                f"the model expands past the limit of {limits.MODEL_TERMS:,} terms. Simplify it."
            )


@dataclass(frozen=True)
class Grammar:
    """How tightly each operator binds. A sign takes in the operators that bind at least as `sign`."""

    binding: Mapping[str, int]
    sign: int
    powers_from_right: bool | None  # None refuses a^b^c
    chained_comparisons: bool


NATIVE = Grammar(
    binding={"|": 1, "&": 2, **dict.fromkeys(COMPARISONS, 3), "+": 4, "-": 4, "*": 5, "/": 5, "^": 6},
    sign=6,
    powers_from_right=True,
    chained_comparisons=False,
)


class Token(NamedTuple):
    kind: str  # number, name, mark, bad or end
    text: str
    position: int


def check_length(text: str) -> None:
    if len(text) > limits.EXPRESSION_LENGTH:
        raise ScannerError(
            f"it is {len(text):,} characters long, and the limit is {limits.EXPRESSION_LENGTH:,}. "
            "Move parts of it into definitions."
        )


def tokenize(text: str) -> list[Token]:
    check_length(text)
    if not text.strip():
        raise ScannerError("the expression is empty. Write 0 for something that does not change.")
    return [
        Token(str(found.lastgroup), "^" if found[0] == "**" else found[0], found.start())
        for found in _TOKEN.finditer(text.translate(_TYPESET))
    ] + [Token("end", "", len(text))]


def parse(text: str, grammar: Grammar = NATIVE) -> Node:
    return Parser(text, tokenize(text), grammar).whole()


class Parser:
    """Precedence climbing over the tokens of a text."""

    def __init__(self, text: str, tokens: list[Token], grammar: Grammar) -> None:
        self.text = text
        self.tokens = tokens
        self.grammar = grammar
        self.at = 0
        self.level = 0
        self.last_power: Node | None = None  # until a parenthesis closes around it

    @property
    def ahead(self) -> str:
        return self.tokens[self.at][1]

    def whole(self) -> Node:
        node = self.expression(0)
        self.expect("")
        return node

    def take(self, text: str) -> bool:
        found = self.ahead == text
        self.at += found
        return found

    def expect(self, text: str) -> None:
        kind = self.tokens[self.at][0]
        if self.take(text):
            return
        if kind == "number":
            raise self.fault("an operator is missing", "Write a power with ^, and a product with *.")
        if kind == "name" or self.ahead == "(":
            if self.at > 1 and self.tokens[self.at - 2].text in ("/", "^"):
                cure = "Write products with *, and a whole denominator or exponent in parentheses."
                raise self.fault("an operator is missing", cure)
            raise self.fault("an operator is missing", "Write products with *, as in 2*x.")
        if self.ahead == "," and self.tokens[self.at + 1].kind != "number":
            raise self.fault("there is a stray comma", "Only the arguments of a function are listed.")
        if self.ahead == ",":
            raise self.fault(
                "there is a stray comma",
                "Write decimals with a point, as in 0.5, and thousands with no mark.",
            )
        if self.ahead == ")":
            raise self.fault("a ')' has no '(' to close", "Check the parentheses.")
        raise self.fault(f"a {text!r} is missing", "Check the parentheses.")

    def fault(self, cause: str, cure: str) -> ScannerError:
        kind, token, position = self.tokens[self.at]
        if kind == "bad":
            cause = f"the character {token!r} is not allowed"
            cure = "An expression holds numbers, names, + - * / ^, comparisons, parentheses and functions."
        if kind == "end":
            return ScannerError(f"{cause} at the end of {quoted(self.text[-40:])}. {cure}")
        return ScannerError(f"{cause} at {quoted(self.text[position:], 20)}. {cure}")

    def expression(self, weakest: int) -> Node:
        self.level += 1
        check_extent(0, self.level)
        left = self.operand()
        compared = False
        while (binding := self.grammar.binding.get(self.ahead, -1)) >= weakest:
            operator = self.ahead
            if operator in ("+", "-"):
                left = self.chain(left, "sum", "+", "-", "negative")
            elif operator == "^":
                left = self.power(left)
            elif operator not in (*COMPARISONS, "&", "|"):
                left = self.product(left)
            else:
                if compared and operator in COMPARISONS and not self.grammar.chained_comparisons:
                    raise self.fault("comparisons cannot be chained", "Write (a < b) & (b < c).")
                compared = operator in COMPARISONS
                self.at += 1
                left = Node(operator, (left, self.expression(binding + 1)))
        self.level -= 1
        return left

    def power(self, base: Node) -> Node:
        self.at += 1
        exponent = self.expression(self.grammar.binding["^"] + (self.grammar.powers_from_right is False))
        if self.grammar.powers_from_right is None and exponent is self.last_power:
            inner, outer = exponent.args
            left_first = Node("^", (Node("^", (base, inner)), outer))
            raise two_readings(
                "a power of a power", unparse(left_first), unparse(Node("^", (base, exponent)))
            )
        self.last_power = Node("^", (base, exponent))
        return self.last_power

    def product(self, first: Node) -> Node:
        return self.chain(first, "product", "*", "/", "inverse")

    def chain(self, first: Node, kind: str, plain: str, opposite: str, wrapper: str) -> Node:
        args = [first]
        while (operator := self.ahead) in (plain, opposite):
            self.at += 1
            arg = self.expression(self.grammar.binding[operator] + 1)
            args.append(arg if operator == plain else Node(wrapper, (arg,)))
        return Node(kind, tuple(args))

    def operand(self) -> Node:
        kind, text, _ = self.tokens[self.at]
        if kind not in ("number", "name") and text not in ("(", "-", "+"):
            raise self.fault("a number or a name is missing", "Look for a doubled or dangling operator.")
        self.at += 1
        if kind == "number":
            return Node("number", text=text)
        if kind == "name":
            return self.call(text) if self.take("(") else Node("name", text=text)
        if text == "(":
            return self.enclosed()
        signed = self.expression(self.grammar.sign)
        return Node("negative", (signed,)) if text == "-" else signed

    def enclosed(self) -> Node:
        inner = self.expression(0)
        self.expect(")")
        self.last_power = None
        return inner

    def call(self, name: str) -> Node:
        args = [self.expression(0)]
        while self.take(","):
            args.append(self.expression(0))
        self.expect(")")
        if name.lower() == "if" and len(args) == 1:
            for word in ("then", "else"):
                if self.ahead.lower() != word or self.tokens[self.at + 1][1] != "(":
                    raise self.fault(f"'{word}(' is missing", "Write if(condition)then(a)else(b).")
                self.at += 2
                args.append(self.enclosed())
            name = "if"
        return Node("call", tuple(args), name)


def two_readings(
    what: str, first: str, second: str, cure: str = "Write the one that you mean."
) -> ScannerError:
    first, second = (text if len(text) <= 200 else f"...{text[-200:]}" for text in (first, second))
    return ScannerError(f"{what} has two readings: {first} or {second}. {cure}")


def binding_of(node: Node) -> int:
    """How tightly a node holds together in the native grammar: a weaker one needs parentheses."""
    operator = {"sum": "+", "negative": "+", "product": "*"}.get(node.kind, node.kind)
    return NATIVE.binding.get(operator, 9)


def unparse(node: Node, weakest: int = 0) -> str:
    """Native text that means the same as the tree."""
    binding = binding_of(node)
    if node.kind in ("number", "name", "argument"):
        text = node.text
    elif node.kind == "call":
        text = f"{node.text}({', '.join(unparse(arg) for arg in node.args)})"
    elif node.kind == "negative":
        text = "-" + unparse(node.args[0], binding + 1)
    elif node.kind in ("sum", "product"):
        plain, opposite, wrapper = (" + ", " - ", "negative") if node.kind == "sum" else ("*", "/", "inverse")
        first, *rest = node.args
        leading_sign = first.kind == "negative" and weakest <= NATIVE.binding["+"]
        text = unparse(first, 0 if leading_sign else binding) + "".join(
            opposite + unparse(arg.args[0], binding + 1)
            if arg.kind == wrapper
            else plain + unparse(arg, binding + 1)
            for arg in rest
        )
    else:
        operator = "^" if node.kind == "^" else f" {node.kind} "
        text = operator.join(unparse(arg, binding + 1) for arg in node.args)
    return f"({text})" if binding < weakest else text
