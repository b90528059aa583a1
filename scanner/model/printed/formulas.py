"""A printed formula to a syntax tree: its words are split into names, and then it is parsed."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import pairwise

from scanner.errors import ScannerError
from scanner.model import limits
from scanner.model.faults import quoted
from scanner.model.printed.parser import Kinds, PrintedParser, ends_factor, starts_factor
from scanner.model.printed.words import EULER, Place, Vocabulary
from scanner.model.spellings import plain_operators, refuse_lost_typesetting
from scanner.model.syntax import (
    COMPARISONS,
    NUMBER,
    Node,
    Token,
    tokenize,
    two_readings,
)
from scanner.names import look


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
            or (ends_factor(left) and starts_factor(right) and not _is_call(left, right, vocabulary))
            for left, right in pairwise(self.tokens)
        )

    def tree(self, vocabulary: Vocabulary, kinds: Kinds, report: Callable[[ScannerError], None]) -> Node:
        """Mistakes after which the rest can still be read go to `report`."""
        tokens = list(self._factors(vocabulary, report))
        tree = PrintedParser(self.text, tokens, kinds, report).whole()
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
            is_starred = "*" in (before.text, after.text) and not ends_factor(before)
            is_starred &= after.kind not in ("name", "number")
            try:
                if token.kind == "number":
                    if has_names:
                        _refuse_hidden_e(token.text, vocabulary, is_starred)
                    yield token
                    continue
                self._refuse_lost_exponent(token, vocabulary)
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

    def _refuse_lost_exponent(self, word: Token, vocabulary: Vocabulary) -> None:
        """A copy from a PDF puts the exponent of e⁻ᵃˣ on the line, and leaves its minus without spaces."""
        end = word.position + len(word.text)
        if len(word.text) > limits.WORD_LENGTH or not re.match(r"e-\S", self.text[end - 1 : end + 2]):
            return
        if readings := vocabulary.loose.readings(look(word.text), self.local):
            if readings[0][-1] == "e" and " - " in self.text:
                raise two_readings(quoted(self.text[end - 1 :], 12), "exp(-...)", "e - ...")
        elif vocabulary.loose.readings(look(word.text[:-1]), self.local):
            raise ScannerError(
                f"{quoted(self.text[end - 1 :], 12)} has lost its superscript. Write exp(-...)."
            )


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
