"""Factors that stand side by side. Where print leaves two readings open, they are refused with both."""

from collections.abc import Callable, Collection, Sequence

from scanner.errors import ScannerError
from scanner.model.faults import quoted
from scanner.model.hints import not_a_function
from scanner.model.printed.words import EULER, KEYWORDS
from scanner.model.spellings import TYPESET
from scanner.model.syntax import (
    Grammar,
    Node,
    Parser,
    Token,
    two_readings,
    unparse,
)
from scanner.model.timed.delays import delay_of

_BESIDE = " "  # the operator between two factors that stand side by side
_GRAMMAR = Grammar({**TYPESET.binding, _BESIDE: TYPESET.binding["*"]}, TYPESET.sign, None, False)
_TIME = Node("name", text="t")


class Kinds:
    """The `states`, and all the names that may change in time: those and the definitions."""

    def __init__(self, states: Collection[str], definitions: Collection[str]) -> None:
        self.states = set(states)
        self.varying = {*states, *definitions}


def ends_factor(token: Token) -> bool:
    return token.kind in ("name", "number") or token.text == ")"


def starts_factor(token: Token) -> bool:
    return (token.kind in ("name", "number", "call") and token.text not in KEYWORDS) or token.text == "("


def _joined(tokens: list[Token], kinds: Kinds) -> list[Token]:
    """The tokens with an operator between neighbouring factors, and with S for S(t)."""
    joined: list[Token] = []
    at = 0
    while at < len(tokens):
        token = tokens[at]
        if joined and ends_factor(joined[-1]) and starts_factor(token):
            if joined[-1].text in kinds.varying and [each.text for each in tokens[at : at + 3]] == [
                "(",
                "t",
                ")",
            ]:
                at += 3
                continue
            joined.append(Token("mark", _BESIDE, token.position))
        joined.append(token)
        at += 1
    return [token._replace(kind="name") if token.kind == "call" else token for token in joined]


class PrintedParser(Parser):
    def __init__(self, text: str, tokens: list[Token], kinds: Kinds, report: Callable[[ScannerError], None]):
        super().__init__(text, _joined(tokens, kinds), _GRAMMAR)
        self.kinds = kinds
        self.report = report

    def product(self, first: Node) -> Node:
        factors, is_printed = [first], False
        while (operator := self.ahead) in ("*", "/", _BESIDE):
            at, is_printed = self.at, is_printed or operator == _BESIDE
            self.at += 1
            factor = self.expression(self.grammar.binding["*"] + 1)
            try:
                if operator == _BESIDE and (earlier := self.at_moment(at, factors[-1], factor)):
                    factors[-1] = earlier
                    continue
                self.check(operator, at, factors, factor)
            except ScannerError as error:
                self.report(error)
            factors.append(Node("inverse", (factor,)) if operator == "/" else factor)
        if is_printed and first.kind == "negative":  # so that -βSI does not show as (-β)*S*I
            return Node("negative", (_product([factors[0].args[0], *factors[1:]]),))
        return _product(factors)

    def at_moment(self, at: int, left: Node, right: Node) -> Node | None:
        """The left factor at the time in the right one, as in S²(t) and S(t - τ). None for a product."""
        inside, owner = _base(right), _base(left)
        varying = self.kinds.varying.intersection(left.names())
        if self.tokens[at + 1].text != "(" or not varying:
            return None
        if right == _TIME:
            return left if varying.intersection(owner.names()) else None
        terms = inside.args if inside.kind == "sum" else ()
        is_scaled = inside.kind == "product" and "t" in inside.names()
        is_scaled |= bool(terms) and terms[0].args[:1] == (_TIME,)
        if _TIME not in terms and not (is_scaled and owner.kind == "name" and owner.text in varying):
            return None
        before = self.text[: self.tokens[at + 1].position].rstrip()
        has_its_time = self.tokens[at - 1].text != ")" and before.endswith(")")
        if _TIME in terms and owner.kind == "name" and varying == {owner.text} and not has_its_time:
            return _with_base(left, _with_base(right, delay_of(owner, inside)))
        factor = left.args[0] if left.kind == "inverse" else left
        raise ScannerError(
            f"{_shown(factor, 9)}({_shown(inside)}) may be a delay or a "
            "product. Write a delay on each state, as N(t - τ), or put * before the parenthesis."
        )

    def check(self, operator: str, at: int, factors: list[Node], right: Node) -> None:
        """Refuse a factor that can be read in two ways. `at` is the position of the operator before it."""
        left, last, following = factors[-1], self.tokens[at - 1], self.tokens[at + 1]
        power = _power_before(self.tokens, at, left)
        if operator == "/" and power and power.args[1].text == "1":
            self.refuse_reach_of(power, "/", Node("inverse", (right,)))
        if operator == "/" and following.text == "1" == right.text and self.ahead in ("+", "-"):
            above = _shown(_product(factors))  # nobody divides by 1: a copy has flattened the fraction
            raise two_readings(
                "a division by 1", f"{above}/(1 {self.ahead} ...)", f"{above} {self.ahead} ..."
            )
        if operator != _BESIDE:
            return
        if left.kind == "inverse":
            below = Node("inverse", (Node("product", (left.args[0], right)),))
            whole, part = _product([*factors[:-1], below]), Node("product", (_product(factors), right))
            raise two_readings("a product after a /", _shown(whole), _shown(part))
        if right.text == "0" and last.text in self.kinds.states and following.text == "(":
            raise ScannerError(not_a_function(last.text, self.tokens[at + 2 : at + 4], is_fixed=False))
        if following.kind == "number" or right.kind == "number":
            raise ScannerError(
                f"an operator is missing before the number at {quoted(self.text[following.position :], 20)}. "
                "Write a power with ^ and a product with *, and delete an equation's number."
            )
        if following.text == "(" and last.kind == "name" and not power and self.tokens[at + 3].text == ")":
            name, inside = last.text, self.tokens[at + 2].text
            if self.tokens[at + 2].kind == "name" and "?" not in (name, inside):
                cure = f"Write the product, or define {name}({inside}) = ..."
                raise two_readings(f"{name}({inside})", f"{name}*{inside}", f"a function {name}", cure)
        if power and not self.ends_exponent(power, following, right):
            self.refuse_reach_of(power, "", right)

    def ends_exponent(self, power: Node, following: Token, right: Node) -> bool:
        """x^2y is x²y, as x^2(1 - y) and x^n y are. But e^2t, e^-a N and x^2n could be read either way."""
        base, exponent = power.args
        is_spaced = self.text[following.position - 1].isspace()
        if base.text == "10" and not exponent.names():
            return is_spaced
        if base.kind == "number" or base.text == EULER or (base.text == "e" and not exponent.text.isdigit()):
            return False
        if following.text == "(":
            return is_spaced or not exponent.names() or not self.kinds.states.isdisjoint(right.names())
        return is_spaced or _base(right).text in self.kinds.states or _base(right).kind == "call"

    def refuse_reach_of(self, power: Node, mark: str, right: Node) -> None:
        base, exponent = power.args
        inside = Node("^", (base, Node("product", (exponent, right))))
        what = f"an exponent followed by {'a /' if mark else 'a factor'}"
        outside = f"{_shown(base, 9)}^({_shown(exponent)}){mark}{_shown(right.args[0], 9)}" if mark else ""
        raise two_readings(what, _shown(inside), outside or _shown(Node("product", (power, right))))


def _power_before(tokens: Sequence[Token], at: int, left: Node) -> Node | None:
    """The power whose exponent, with no parentheses around it, ends just before this position."""
    marks = [token.text for token in tokens[max(at - 3, 0) : at - 1]]
    if tokens[at - 1].text == ")" or not (marks[-1:] == ["^"] or marks in (["^", "-"], ["^", "+"])):
        return None
    while left.kind in ("negative", "inverse"):
        left = left.args[0]
    return left if left.kind == "^" else None


def _base(node: Node) -> Node:
    while node.kind in ("negative", "inverse", "^"):
        node = node.args[0]
    return node


def _with_base(node: Node, base: Node) -> Node:
    if node.kind not in ("negative", "inverse", "^"):
        return base
    return Node(node.kind, (_with_base(node.args[0], base), *node.args[1:]))


def _product(factors: Sequence[Node]) -> Node:
    return Node("product", tuple(factors)) if len(factors) > 1 else factors[0]


def _shown(node: Node, weakest: int = 0) -> str:
    return unparse(node, weakest).replace(EULER, "e")
