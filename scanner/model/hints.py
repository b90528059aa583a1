"""What to say of a name that cannot be used as it stands. No hint here would change what was meant."""

import re
from collections.abc import Collection, Iterator, Sequence
from difflib import get_close_matches

from scanner.model import limits
from scanner.model.faults import quoted
from scanner.model.operations import ARGUMENTS
from scanner.model.splitting import Splitter
from scanner.model.syntax import Token, tokenize
from scanner.names import SUPERSCRIPTS, sound

_CHOICES_SHOWN = 30
_SHORTEST_SLIP = 4  # letters: a shorter name that is one letter off is just another name


def misused_names(text: str, declared: Collection[str], parameters: Collection[str]) -> Iterator[str]:
    """Each name in an expression that is unknown, or is used as a function and is none."""
    tokens = tokenize(text)
    seen = set()
    keywords = ("if", "then", "else") if "then" in text.lower() else ()
    for at, (kind, name, _) in enumerate(tokens):
        is_called = kind == "name" and tokens[at + 1].text == "("
        if kind != "name" or (name, is_called) in seen:
            continue
        seen.add((name, is_called))
        if not is_called:
            if name not in declared and name not in ("t", "pi"):
                yield unknown_name(name, declared, before=tokens[at - 1].text, after=tokens[at + 1].text)
        elif name in declared and name not in ARGUMENTS:
            seen.remove((name, is_called))  # a delay in one place says nothing of the next
            if name in parameters or "t" in declared or not _is_moment(tokens, at + 2):
                yield not_a_function(name, tokens[at + 2 : at + 4], name in parameters)
        elif name not in ARGUMENTS and name.lower() not in keywords:
            yield unknown_function(name, declared)


def _is_moment(tokens: Sequence[Token], start: int) -> bool:
    """Whether the parentheses that open before `start` hold one argument, with more in it than the time."""
    depth, has_time = 1, False
    for at in range(start, len(tokens)):
        text = tokens[at].text
        depth += (text == "(") - (text == ")")
        if depth == 0 or (depth == 1 and text == ","):
            return depth == 0 and has_time and at > start + 1
        has_time |= text == "t"
    return has_time


def unknown_name(
    name: str, known: Collection[str], *, before: str = "", after: str = "", declare: str = ""
) -> str:
    """`before` and `after` are the tokens beside it. `declare` is how the format declares a parameter."""
    if name in ARGUMENTS:
        return f"{name!r} is a function. Write {name}(...), or declare a parameter {name!r}."
    unknown = f"the name {quoted(name)} is unknown."
    if name == "e" and after == "^":
        return f"{unknown} For the exponential function, write exp(...)."
    hint = _meant(name, known, is_bound=before in ("/", "^")) or _choices(known)
    return f"{unknown} {declare or 'Declare it as a parameter'}, or correct it. {hint}".rstrip()


def unknown_function(name: str, known: Collection[str]) -> str:
    spelled = [other for other in ARGUMENTS if other == name.lower().replace("arc", "a")]
    hint = f"Did you mean {spelled[0]!r}?" if spelled else _product(name, [*known, *ARGUMENTS], "{}", "(...)")
    return f"the function {quoted(name)} is unknown. {hint or _choices(ARGUMENTS, len(ARGUMENTS))}"


def not_a_function(name: str, inside: Sequence[Token], is_fixed: bool) -> str:
    """`inside` are the first two tokens in the parentheses after the name. `is_fixed` marks a parameter."""
    first, second = [*(token.text for token in inside), "", ""][:2]
    if first == "t" and second in ("-", "+") and not is_fixed:
        return f"{name}(t {second} ...) looks like a delay. Write delay({name}, ...) for one."
    if second == ")" and inside[0].kind == "number":
        return f"an index or a start, as in {name}({first}), is not allowed here. Make it a parameter."
    if second == "," or (second == ")" and inside[0].kind == "name"):
        product = f", and for a product {name}*{first}" if second == ")" and first != "t" else ""
        return f"{name!r} is not a function. For its value, write {name} alone{product}."
    return f"{name!r} is not a function. For a product, write {name}*(...)."


def _meant(name: str, known: Collection[str], is_bound: bool) -> str:
    """`is_bound` marks a denominator or an exponent, where a product needs parentheses."""
    name = name[: limits.WORD_LENGTH]
    if (found := re.fullmatch(rf"(.+?)([{SUPERSCRIPTS}]+)", name)) and found[1] in known:
        return "Write a power with ^."
    if same := [other for other in known if sound(other) == sound(name)]:
        return f"Did you mean {same[0]!r}?"
    if product := _product(name, known, "({})" if is_bound else "{}"):
        return product
    if (found := re.fullmatch(r"(.*\D)([2-9])", name)) and found[1] in known:
        return f"For a power, write {found[1]}^{found[2]}."
    single = re.sub(r"(\D)\1", r"\1", name)
    close = [other for other in known if other.lower() == name.lower() or other == single]
    if len(name) >= _SHORTEST_SLIP:
        digits = re.findall(r"\d", name)
        alike = [other for other in known if re.findall(r"\d", other) == digits and not _is_part(other, name)]
        close += get_close_matches(name, alike, n=1, cutoff=0.7)
    return f"Did you mean {close[0]!r}?" if close else ""


def _is_part(other: str, name: str) -> bool:
    """Whether the name is the other with something added, as betaX is: the addition means something."""
    return name.startswith(other) or name.endswith(other)


def _product(name: str, known: Collection[str], form: str, tail: str = "") -> str:
    splitter = Splitter({other: other for other in ("t", "pi", *known) if other in name} | {"π": "pi"}, "t")
    readings = [each for each in splitter.readings(name[: limits.WORD_LENGTH]) if len(set(each)) > 1]
    shown = ["*".join(each) + ("" if each[-1] in ARGUMENTS or not tail else "*") + tail for each in readings]
    return f"For a product, write {' or '.join(map(form.format, shown))}." if shown else ""


def _choices(known: Collection[str], most: int = _CHOICES_SHOWN) -> str:
    names = list(known)
    return f"The choices are: {', '.join(names[:most])}{', ...' * (len(names) > most)}." if names else ""
