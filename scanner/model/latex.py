"""A model's equations as mathematics, in the order and form in which they were written.

Only names and numbers, which the parser has checked, reach the output. Titles and meanings do not,
so nothing that a user wrote is ever read as markup.
"""

import re
from collections.abc import Mapping, Sequence

from scanner.model.operations import ARGUMENTS
from scanner.model.syntax import Node, binding_of, parse
from scanner.model.timed.events import Table

_GREEK = re.compile(
    "alpha|beta|[gG]amma|[dD]elta|epsilon|zeta|eta|[tT]heta|iota|kappa|[lL]ambda|mu|nu|[xX]i|[pP]i|rho|"
    "[sS]igma|tau|upsilon|[pP]hi|chi|[pP]si|[oO]mega"
)
_OPERATORS = {
    "<": r"\lt",
    ">": r"\gt",
    "<=": r"\le",
    ">=": r"\ge",
    "==": "=",
    "!=": r"\ne",
    "&": r"\land",
    "|": r"\lor",
}
_PRODUCT = binding_of(Node("product"))
_VALUES_A_ROW = 6


def model_latex(
    equations: Mapping[str, str],
    definitions: Mapping[str, str],
    parameters: Mapping[str, float],
    past: Mapping[str, str],
    events: Sequence[Table],
) -> str:
    rows = [
        rf"\frac{{d{name_latex(state)}}}{{dt}} &= {_tree(parse(text))}" for state, text in equations.items()
    ]
    rows += [f"{name_latex(name)} &= {_tree(parse(text))}" for name, text in definitions.items()]
    rows += [rf"{name_latex(state)}(t \lt 0) &= {_tree(parse(text))}" for state, text in past.items()]
    rows += map(_event, events)
    values = [f"{name_latex(name)} = {_number(f'{value:.6g}')}" for name, value in parameters.items()]
    rows += [
        "&" + r",\quad ".join(values[at : at + _VALUES_A_ROW]) for at in range(0, len(values), _VALUES_A_ROW)
    ]
    return r"$\displaystyle \begin{aligned}" + r" \\[4pt] ".join(rows) + r"\end{aligned}$"


def _event(table: Table) -> str:
    words = {
        "every": r"\text{every }",
        "first": r"\text{ from }",
        "at": r"\text{at } t =",
        "when": r"\text{when }",
    }
    moment = " ".join(f"{word} {_tree(parse(table[key]))}" for key, word in words.items() if key in table)
    effects = [rf"{name_latex(state)} \to {_tree(parse(text))}" for state, text in table["set"].items()]
    effects += [
        rf"\text{{count }} {name_latex(name)} = {_tree(parse(text))}"
        for name, text in table.get("count", {}).items()
    ]
    return rf"{moment} &:\ " + r",\quad ".join(effects)


def name_latex(name: str) -> str:
    found = re.fullmatch(r"([^\W\d_]+)(?:(\d+)|_([^\W_]+))", name)
    return f"{{{_word(found[1])}_{{{_word(found[2] or found[3])}}}}}" if found else _word(name)


def _word(word: str) -> str:
    if _GREEK.fullmatch(word):
        return f"{{\\{word}}}"
    return word if len(word) == 1 and word != "_" else r"\mathrm{" + word.replace("_", r"\_") + "}"


def _number(text: str) -> str:
    digits, _, exponent = text.lower().partition("e")
    return rf"{digits} \times 10^{{{int(exponent)}}}" if exponent else digits


def _tree(node: Node, weakest: int = 0) -> str:
    binding = binding_of(node)
    if node.kind == "number":
        text = _number(node.text)
        binding = binding if text == node.text else _PRODUCT
    elif node.kind == "name":
        text = name_latex(node.text)
    elif node.kind == "call":
        text = _call(node)
    elif node.kind == "negative":
        text = "-" + _tree(node.args[0], _PRODUCT)
    elif node.kind == "sum":
        text = _tree(node.args[0], binding) + "".join(
            f" - {_tree(arg.args[0], _PRODUCT)}" if arg.kind == "negative" else f" + {_tree(arg, _PRODUCT)}"
            for arg in node.args[1:]
        )
    elif node.kind == "product":
        text = _product(node)
    elif node.kind == "^":
        text = f"{{{_tree(node.args[0], binding + 1)}}}^{{{_tree(node.args[1])}}}"
    else:
        text = f" {_OPERATORS[node.kind]} ".join(_tree(arg, binding + 1) for arg in node.args)
    return rf"\left({text}\right)" if binding < weakest else text


def _product(node: Node) -> str:
    first, *rest = node.args
    if first.kind == "negative":
        return "-" + _product(Node("product", (first.args[0], *rest)))
    above = [arg for arg in node.args if arg.kind != "inverse"]
    below = [arg.args[0] for arg in rest if arg.kind == "inverse"]
    return rf"\frac{{{_factors(above)}}}{{{_factors(below)}}}" if below else _factors(above)


def _factors(factors: list[Node]) -> str:
    if len(factors) == 1:
        return _tree(factors[0])
    first, *rest = (_tree(factor, _PRODUCT + 1) for factor in factors)
    return first + "".join((r" \cdot " if re.match(r"\{*[\d.]", text) else r"\,") + text for text in rest)


def _call(node: Node) -> str:
    args = [_tree(arg) for arg in node.args]
    if node.text == "delay":
        value, lag = node.args
        shown = args[0] if value.kind == "name" else rf"\left[{args[0]}\right]"
        return rf"{shown}\left(t - {_tree(lag, _PRODUCT)}\right)"
    if node.text not in ARGUMENTS:  # a state at an earlier time
        return rf"{name_latex(node.text)}\left({args[0]}\right)"
    if node.text == "sqrt":
        return rf"\sqrt{{{args[0]}}}"
    if node.text == "abs":
        return rf"\left|{args[0]}\right|"
    if node.text == "if":
        cases = rf"{args[1]} & \text{{if }} {args[0]} \\ {args[2]} & \text{{otherwise}}"
        return rf"\begin{{cases}} {cases} \end{{cases}}"
    return rf"\operatorname{{{node.text}}}\left({', '.join(args)}\right)"
