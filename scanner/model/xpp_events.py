"""What XPPAUT's `global` lines mean, as events."""

from collections.abc import Callable, Mapping, Sequence

import sympy

from scanner.errors import ScannerError, nearest_match
from scanner.model import limits
from scanner.model.faults import quoted
from scanner.model.model import Model, quiet_model
from scanner.model.syntax import COMPARISONS, Node, unparse
from scanner.model.xpp_lines import Flag, unsupported

_SOLVER_HINTS = ("out_put", "no_interp")  # they steer XPPAUT's output and interpolation
_ZERO_OR_ONE = (*COMPARISONS, "&", "|", "heav", "not")
_ZERO = Node("number", text="0")
_FIRST_INSTANT = "1e-9"  # far shorter than any step of XPPAUT's, in whose first it sees no crossing


def changes_of(flag: Flag, states: Sequence[str], tree_of: Callable[[str, str], Node]) -> dict[str, str]:
    """XPPAUT assigns in order, so each formula sees the states set before it. Named quantities stay stale."""
    spelling = {state.lower(): state for state in states}
    changes: dict[str, Node] = {}
    for written, formula in flag.assignments:
        if state := spelling.get(written.lower()):
            changes[state] = _after(tree_of(state, formula), changes)
        elif written.lower() == "arret":
            raise unsupported("events that end the run (arret)")
        elif written.lower() not in _SOLVER_HINTS:
            hint = nearest_match(written[: limits.NAME_LENGTH], states)
            raise ScannerError(
                f"the event sets {quoted(written)}, which is not a state. To let an event change a "
                f"parameter, make it a state with a rate of 0. {hint}"
            )
    return {state: unparse(tree) for state, tree in changes.items()}


def _after(node: Node, changes: Mapping[str, Node]) -> Node:
    if node.kind == "name":
        return changes.get(node.text, node)
    return Node(node.kind, tuple(_after(arg, changes) for arg in node.args), node.text)


def moment_of(sign: int, condition: Node) -> dict[str, str]:
    if sign == 0:
        if condition == Node("name", text="t"):
            return {"at": "0"}
        raise ScannerError(
            "with the sign 0, XPPAUT fires an event only if one of its steps lands exactly on the zero, so "
            "the result depends on the step. Use the sign 1 or -1, or a line for each."
        )
    if (condition.text if condition.kind == "call" else condition.kind) in _ZERO_OR_ONE:
        raise ScannerError(
            f"the condition {quoted(unparse(condition))} is 0 or 1, so it never changes sign. Write a "
            "difference, as x-1."
        )
    return {"when": unparse(Node(">" if sign > 0 else "<", (condition, _ZERO)))}


def without_firing_at_the_start(model: Model) -> Model:
    """In XPPAUT, a condition such as sin(t) that starts at zero has not crossed it."""
    if not model.events:
        return model
    values = {**model.initial, **model.parameters}
    symbols = (*model.state_symbols, *model.parameter_symbols)
    start = {each: sympy.Float(values[each.name]) for each in symbols} | {model.time_symbol: sympy.S.Zero}
    data = model.to_dict()
    for event, table in zip(model.events, data["events"], strict=True):
        if event.when is not None and _is_zero(event.when, start):
            table["when"] = f"({table['when']}) | (t < {_FIRST_INSTANT})"
    return model if data == model.to_dict() else quiet_model(data)


def _is_zero(expression: sympy.Expr, values: Mapping[sympy.Symbol, sympy.Expr]) -> bool:
    try:
        return float(expression.xreplace(values)) == 0
    except (TypeError, ValueError, ArithmeticError):  # how SymPy refuses what is not real
        return False
