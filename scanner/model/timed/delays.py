"""Delayed states, each as a symbol of its own."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

import sympy

from scanner.errors import ScannerError
from scanner.model import limits
from scanner.model.syntax import Node

_TIME = Node("name", text="t")


@dataclass(frozen=True)
class Delay:
    """`symbol` stands for the value of `state` at the time t - `lag`. The lag holds parameters only."""

    symbol: sympy.Symbol
    state: str
    lag: sympy.Expr


class Delays:
    """The delays of one model, in the order in which they are met."""

    def __init__(self) -> None:
        self.found: dict[tuple[str, sympy.Expr], Delay] = {}

    def symbol(self, state: str, lag: sympy.Expr) -> sympy.Symbol:
        if (state, lag) not in self.found:
            if len(self.found) >= limits.DELAYS:
                raise ScannerError(
                    f"the model has more delayed values than the limit of {limits.DELAYS}. Merge some."
                )
            name = f"{state}(t - ({lag}))" if lag.is_Add else f"{state}(t - {lag})"
            while any(delay.symbol.name == name for delay in self.found.values()):
                name += "'"  # two lags can print alike
            self.found[state, lag] = Delay(sympy.Symbol(name, real=True), state, lag)
        return self.found[state, lag].symbol

    def read_by(self, expressions: Iterable[sympy.Expr]) -> tuple[Delay, ...]:
        if not self.found:
            return ()
        read = set().union(*(expression.free_symbols for expression in expressions))
        return tuple(delay for delay in self.found.values() if delay.symbol in read)


def delay_of(value: Node, moment: Node) -> Node:
    """`value` at `moment`, as a call of delay: N(t - τ) is delay(N, τ)."""
    terms = list(moment.args) if moment.kind == "sum" else [moment]
    has_time = _TIME in terms
    if has_time:
        terms.remove(_TIME)
    lag = [term.args[0] if term.kind == "negative" else Node("negative", (term,)) for term in terms]
    lag = lag if has_time else [_TIME, *lag]
    whole = Node("sum", tuple(lag)) if len(lag) > 1 else lag[0] if lag else Node("number", text="0")
    return Node("call", (value, whole), "delay")


def with_delay_calls(node: Node, varying: Collection[str]) -> Node:
    """The tree with delay(N, τ) for each N(t - τ), where N is among the `varying` names."""
    if not node.args:
        return node
    args = tuple(with_delay_calls(arg, varying) for arg in node.args)
    if node.kind == "call" and node.text in varying and len(args) == 1:
        return delay_of(Node("name", text=node.text), args[0])
    return Node(node.kind, args, node.text)
