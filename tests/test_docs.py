"""The examples of the README and the manual run, page by page, in an empty folder.

A block after `<!-- not run -->` is skipped, and one after `<!-- file: NAME -->` is saved under that name.
"""

import re
import shlex
import textwrap
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import pytest

from scanner.cli import main

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(
    r"^(?: *<!-- (?P<note>not run|file: \S+) -->\s*?\n)? *```(?P<language>\w*)\n(?P<code>.*?)^ *```$",
    re.MULTILINE | re.DOTALL,
)


def page_name(page):
    return page.relative_to(ROOT).as_posix()


def blocks(page):
    text = page.read_text(encoding="utf-8")
    for found in BLOCK.finditer(text):
        if found["note"] != "not run":
            line = text.count("\n", 0, found.start("code"))
            yield found["note"], found["language"], textwrap.dedent(found["code"]), line


def has_examples(page):
    return any(language in ("python", "sh") for _, language, _, _ in blocks(page))


def run_command(line, capsys):
    words = shlex.split(line, comments=True)[1:]
    words, target = (words[:-2], words[-1]) if words[-2:-1] == [">"] else (words, None)
    capsys.readouterr()
    status = main(words)
    printed = capsys.readouterr()
    assert status == 0, f"{line}\n{printed.err}"
    if target:
        Path(target).write_text(printed.out, encoding="utf-8")


@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=page_name)
def test_examples_run(page, tmp_path, monkeypatch, capsys, request):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    request.addfinalizer(lambda: plt.close("all"))
    namespace = {"__name__": "__main__"}
    for note, language, code, line in blocks(page):
        if note:
            Path(note.removeprefix("file: ")).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(compile("\n" * line + code, page, "exec"), namespace)
        elif language == "sh":
            for command in code.replace("\\\n", " ").splitlines():
                if command.startswith("scanner "):
                    run_command(command, capsys)


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_links_lead_to_files(page):
    prose = re.sub(r"`[^`]*`", "", BLOCK.sub("", page.read_text(encoding="utf-8")))
    targets = re.findall(r"\]\((?!\w+:|#)([^)#\s]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []
