"""`scanner formulas`."""

from argparse import Namespace

import scanner
from scanner.cli import models
from scanner.cli.terminal import say


def formulas(arguments: Namespace) -> None:
    limit = {} if arguments.time_limit is None else {"time_limit": arguments.time_limit}
    found = scanner.formulas(models.load(arguments), **limit)
    say(*(found.latex() if arguments.latex else str(found)).split("\n"))
