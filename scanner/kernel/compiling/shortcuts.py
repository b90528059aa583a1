"""All that reaches into numba to save time. It suits only a process that never runs what it compiles."""

import sys
from collections.abc import Callable
from functools import cache
from inspect import signature
from types import BuiltinFunctionType, CodeType
from typing import Any

import numba

# A slip in `collect_modules` leaves a function missing, which is noticed. One in `trim_passes` might not
# be, so it is kept to the releases on which its code has been compared with the untrimmed code.
_COMPARED_RELEASES = ((0, 62), (0, 68))


def _replace(owner: Any, name: str, new: Callable[..., Any]) -> None:
    """Raises if numba no longer has such a method, where a plain assignment would do nothing."""
    signature(new).bind(*signature(getattr(owner, name)).parameters)
    setattr(owner, name, new)


def collect_modules() -> list[str]:
    """Make numba hand over each function's IR, and stop there.

    Left alone it optimises and assembles every function again in each of its callers, which takes as
    long as all the rest.
    """
    from numba.core import codegen, cpu

    collected: list[str] = []
    _replace(codegen.CPUCodeLibrary, "add_ir_module", lambda library, module: collected.append(str(module)))
    _replace(codegen.CPUCodeLibrary, "finalize", lambda library: setattr(library, "_finalized", True))
    _replace(cpu.CPUContext, "get_executable", lambda *_: [].copy)  # numba's key must be a new built-in
    return collected


def trim_passes() -> None:
    """Leave out work whose answer is known. The bitcode stays the same, byte for byte."""
    if _COMPARED_RELEASES[0] <= numba.version_info.short <= _COMPARED_RELEASES[1]:
        sys.modules.setdefault("scipy.linalg", None)  # type: ignore[arg-type]  # for arrays, and slow to import
        _list_variables_quickly()
        _skip_the_search_for_closures()
        _remember_operators()
        _remember_lookups()


def _list_variables_quickly() -> None:
    """numba's search of a statement asks an abstract class about every field, and is run a dozen times."""
    from numba.core import ir

    @cache
    def role(kind: Any) -> type | None:
        return next((base for base in (ir.Var, ir.Inst, list, tuple, dict) if issubclass(kind, base)), None)

    def variables(statement: Any, value: Any) -> list[Any]:
        kind = role(value.__class__)
        if kind is None or kind is ir.Var:
            return [value] if kind else []
        if kind is ir.Inst:
            return value.list_vars()
        found = []
        for part in value.values() if kind is dict else value:
            if inner := role(part.__class__):
                found += [part] if inner is ir.Var else variables(statement, part)
        return found

    _replace(ir.Inst, "_rec_list_vars", variables)


def _skip_the_search_for_closures() -> None:
    from numba.core import untyped_passes

    inline_closures = untyped_passes.InlineClosureLikes.run_pass

    def inline_any_closures(step: Any, state: Any) -> bool:
        has_closures = any(isinstance(value, CodeType) for value in state.func_id.code.co_consts)
        return has_closures and inline_closures(step, state)

    _replace(untyped_passes.InlineClosureLikes, "run_pass", inline_any_closures)


def _remember_operators() -> None:
    """numba types each `a + b` afresh, by trying every rule, and again until no type changes."""
    from numba.core.typing.context import BaseContext

    resolve = BaseContext.resolve_function_type
    known: dict[tuple, Any] = {}

    def resolve_once(context: Any, function: Any, arguments: Any, keywords: Any) -> Any:
        if keywords or not isinstance(getattr(function, "typing_key", function), BuiltinFunctionType):
            return resolve(context, function, arguments, keywords)
        key = (context, function, *arguments)
        if known.get(key) is None:
            known[key] = resolve(context, function, arguments, keywords)
        return known[key]

    _replace(BaseContext, "resolve_function_type", resolve_once)


def _remember_lookups() -> None:
    from numba.core import base, targetconfig

    size_of, sizes = base.BaseContext.get_abi_sizeof, {}

    def size_once(context: Any, kind: Any) -> int:
        if str(kind) not in sizes:
            sizes[str(kind)] = size_of(context, kind)
        return sizes[str(kind)]

    @cache
    def defaults(kind: Any) -> dict[str, Any]:
        return {name: option.default for name, option in kind.options.items()}

    _replace(base.BaseContext, "get_abi_sizeof", size_once)
    _replace(targetconfig.TargetConfig, "values", lambda flags: defaults(flags.__class__) | flags._values)
