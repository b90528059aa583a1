"""A printed formula to a syntax tree. Where print leaves two readings open, it is refused with both."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import pairwise

from scanner.errors import ScannerError
from scanner.model.faults import quoted
from scanner.model.hints import NO_DELAYS, not_a_function
from scanner.model.printed.words import EULER, KEYWORDS, Place, Vocabulary
from scanner.model.spellings import TYPESET, plain_operators, refuse_lost_typesetting
from scanner.model.syntax import (
    COMPARISONS,
    NUMBER,
    Grammar,
    Node,
    Parser,
    Token,
    tokenize,
    two_readings,
    unparse,
)
from scanner.names import look

_BESIDE = " "  # the operator between two factors that stand side by side
_GRAMMAR = Grammar({**TYPESET.binding, _BESIDE: TYPESET.binding["*"]}, TYPESET.sign, None, False)
_TIME = Node("name", text="t")


class Formula:
    """`local` are the arguments of the function that it defines."""

    def __init__(self, written: str, local: Sequence[str] = ()) -> None:
        refuse_lost_typesetting(written)
        self.text = plain_operators(re.sub(rf"^(\W?{NUMBER})\s*[xX]\s*(?=10[\^⁰¹²³⁴-⁹⁻])", r"\1*", written))
        self.local = tuple(map(look, local))
        self.tokens = tokenize(self.text)
        if "\\" in self.text:
            raise ScannerError(
                "LaTeX is not read. Write βSI/(1 + S), with the letters themselves or their names."
            )
        if "%" in self.text:
            raise ScannerError(
                "a % is not read here. Write 30% as 0.3, t % 12 as mod(t, 12), and # for a comment."
            )
        if found := re.search(r"\bd\w++/dt\b|\b\w++['’′]", self.text):
            raise ScannerError(f"the derivative {quoted(found[0])} cannot stand on the right. Write it out.")
        if found := re.search(r"(?<=[\w)]) \([0-9]+(\.[0-9]+)*[a-z]\)$", self.text):
            raise ScannerError(
                f"{found[0].strip()} may be the equation's number. Delete it, or put * before it."
            )

    def omits_a_star(self, vocabulary: Vocabulary) -> bool:
        return any(
            (left.kind == "name" and not vocabulary.is_whole(left.text, self.local))
            or (_ends_factor(left) and _starts_factor(right) and not _is_call(left, right, vocabulary))
            for left, right in pairwise(self.tokens)
        )

    def tree(self, vocabulary: Vocabulary, kinds: "Kinds", report: Callable[[ScannerError], None]) -> Node:
        """Mistakes after which the rest can still be read go to `report`."""
        tokens = _joined(list(self._factors(vocabulary, report)), kinds)
        tree = _PrintedParser(self.text, tokens, kinds, report).whole()
        return _finished(tree, self.local)

    def _factors(self, vocabulary: Vocabulary, report: Callable[[ScannerError], None]) -> Iterator[Token]:
        """The tokens with each word split. A function has the kind `call`."""
        counts = _argument_counts(self.tokens)
        has_names = any(token.kind == "name" for token in self.tokens)
        for at, token in enumerate(self.tokens):
            if token.kind not in ("name", "number"):
                yield token
                continue
            before, after = self.tokens[at - 1], self.tokens[at + 1]
            is_starred = "*" in (before.text, after.text) and not _ends_factor(before)
            is_starred &= after.kind not in ("name", "number")
            try:
                if token.kind == "number":
                    if has_names:
                        _refuse_hidden_e(token.text, vocabulary, is_starred)
                    yield token
                    continue
                names, is_call = vocabulary.read(
                    token.text, Place(after, counts.get(at + 1, 0), is_starred, self.local)
                )
            except ScannerError as error:
                report(error)
                yield Token(
                    "call" if at + 1 in counts and token.kind == "name" else "name", "?", token.position
                )
                continue
            yield from (Token("name", name, token.position) for name in names[:-1])
            yield Token("call" if is_call else "name", names[-1], token.position)


class Kinds:
    """The `states`, and all the names that may change in time: those and the definitions."""

    def __init__(self, states: Collection[str], definitions: Collection[str]) -> None:
        self.states = set(states)
        self.varying = {*states, *definitions}


def _ends_factor(token: Token) -> bool:
    return token.kind in ("name", "number") or token.text == ")"


def _starts_factor(token: Token) -> bool:
    return (token.kind in ("name", "number", "call") and token.text not in KEYWORDS) or token.text == "("


def _is_call(left: Token, right: Token, vocabulary: Vocabulary) -> bool:
    return left.kind == "name" and right.text == "(" and look(left.text) not in vocabulary.exact.spellings


def _argument_counts(tokens: Sequence[Token]) -> dict[int, int]:
    """For each opening parenthesis, how many arguments it holds."""
    counts, pending = {}, []
    for at, token in enumerate(tokens):
        if token.text == "(":
            counts[at] = 1
            pending.append(at)
        elif pending and token.text == ",":
            counts[pending[-1]] += 1
        elif pending and token.text == ")":
            pending.pop()
    return counts


def _refuse_hidden_e(number: str, vocabulary: Vocabulary, is_starred: bool) -> None:
    """2e-3 beside a parameter e, or 2e1 beside e1. Nobody writes a coefficient of 1, so 1e-3 is a number."""
    found = re.fullmatch(r"([^eE]+)([eE])([-+]?)(\d+)", number)
    if not found or found[1] == "1":
        return
    coefficient, letter, sign, digits = found.groups()
    if sign and letter in vocabulary.own and not (is_starred or vocabulary.all_starred):
        product = f"{coefficient}*{letter} {sign} {digits}"
    elif not sign and letter + digits in vocabulary.own:
        product = f"{coefficient}*{letter}{digits}"
    else:
        return
    raise two_readings(quoted(number), f"{coefficient}*10^({sign}{digits})", product)


def _joined(tokens: list[Token], kinds: Kinds) -> list[Token]:
    """The tokens with an operator between neighbouring factors, and with S for S(t)."""
    joined: list[Token] = []
    at = 0
    while at < len(tokens):
        token = tokens[at]
        if joined and _ends_factor(joined[-1]) and _starts_factor(token):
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


class _PrintedParser(Parser):
    def __init__(self, text: str, tokens: list[Token], kinds: Kinds, report: Callable[[ScannerError], None]):
        super().__init__(text, tokens, _GRAMMAR)
        self.kinds = kinds
        self.report = report

    def product(self, first: Node) -> Node:
        factors, is_printed = [first], False
        while (operator := self.ahead) in ("*", "/", _BESIDE):
            at, is_printed = self.at, is_printed or operator == _BESIDE
            self.at += 1
            factor = self.expression(self.grammar.binding["*"] + 1)
            try:
                if operator == _BESIDE and self.is_time_argument(at, factors[-1], factor):
                    continue
                self.check(operator, at, factors, factor)
            except ScannerError as error:
                self.report(error)
            factors.append(Node("inverse", (factor,)) if operator == "/" else factor)
        if is_printed and first.kind == "negative":  # so that -βSI does not show as (-β)*S*I
            return Node("negative", (_product([first.args[0], *factors[1:]]),))
        return _product(factors)

    def is_time_argument(self, at: int, left: Node, right: Node) -> bool:
        """Whether the factor is the (t) of S²(t). The (t - τ) of a delay is refused."""
        if self.tokens[at + 1].text != "(":
            return False
        inside, owner = _base(right), _base(left)
        terms = inside.args if inside.kind == "sum" else ()
        is_scaled = inside.kind == "product" and "t" in inside.names() and owner.kind == "name"
        is_shifted = _TIME in terms or (terms and owner.kind == "name" and terms[0].args[:1] == (_TIME,))
        if not (right == _TIME or is_shifted or is_scaled) or self.kinds.varying.isdisjoint(owner.names()):
            return False
        if right == _TIME:
            return True
        raise ScannerError(
            f"{_shown(owner, 9)}({_shown(inside)}) is a delay, {NO_DELAYS} "
            "(For a product with time, put * before the parenthesis.)"
        )

    def check(self, operator: str, at: int, factors: list[Node], right: Node) -> None:
        """Refuse a factor that can be read in two ways. `at` is the position of the operator before it."""
        left, last, following = factors[-1], self.tokens[at - 1], self.tokens[at + 1]
        power = _power_before(self.tokens, at, left)
        if operator == "/" and power and power.args[1].text == "1":
            self.refuse_reach_of(power, "/", Node("inverse", (right,)))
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


def _product(factors: Sequence[Node]) -> Node:
    return Node("product", tuple(factors)) if len(factors) > 1 else factors[0]


def _shown(node: Node, weakest: int = 0) -> str:
    return unparse(node, weakest).replace(EULER, "e")


def _finished(node: Node, local: Collection[str]) -> Node:
    """The tree with exp for e^, and with a function's arguments marked."""
    if node.kind == "name" and node.text in local:
        return Node("argument", text=node.text)
    if not node.args:
        return node
    if node.kind == "|" and not any(_is_condition(arg) for arg in node.args):
        raise ScannerError("| joins conditions. For an absolute value, write abs(...).")
    args = tuple(_finished(arg, local) for arg in node.args)
    if node.kind == "^" and args[0].text == EULER:
        return Node("call", args[1:], "exp")
    return Node(node.kind, args, node.text)


def _is_condition(node: Node) -> bool:
    return node.kind in (*COMPARISONS, "&", "|") or (node.kind == "call" and node.text == "not")
