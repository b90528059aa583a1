"""The `scanner` command. Nothing slow is imported until the arguments have been read."""

import errno
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from scanner.cli.arguments import build_parser
from scanner.cli.compiling import announced_compiling
from scanner.cli.signals import Interrupts
from scanner.cli.terminal import complain, warnings_as_lines
from scanner.errors import ClusterError, ScannerError

__all__ = ["main"]

_NOT_THE_USERS_MISTAKE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status, which docs/command.md explains."""
    parser = build_parser()
    try:
        arguments = parser.parse_args(argv)
    except SystemExit as stop:
        return int(stop.code or 0)
    if arguments.command is None:
        parser.print_help()
        return 2

    module, function = arguments.handler.split(":")
    with Interrupts(arguments, owns_process=argv is None) as interrupts, warnings.catch_warnings():
        warnings_as_lines()
        try:
            with announced_compiling():
                status = getattr(import_module(f"scanner.cli.{module}"), function)(arguments)
                sys.stdout.flush()
        except KeyboardInterrupt:
            return interrupts.report()
        except Exception as error:
            # Libraries turn an interrupt into errors of their own.
            return interrupts.report() if interrupts.received else _explain(error)
    return status or 0


def _explain(error: Exception) -> int:
    if isinstance(error, BrokenPipeError):  # the reader has seen enough, as `head` does
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    if isinstance(error, MemoryError):
        complain("error: out of memory. Give --out, keep fewer variables, or use fewer workers.")
        return 1
    if not isinstance(error, ScannerError | OSError):
        raise error
    complain("\n".join([f"error: {error}", *getattr(error, "__notes__", ())]))
    return 1 if isinstance(error, ClusterError) or _machine_ran_out(error) else 2


def _machine_ran_out(error: BaseException | None) -> bool:
    if error is None:
        return False
    return getattr(error, "errno", None) in _NOT_THE_USERS_MISTAKE or _machine_ran_out(error.__cause__)
