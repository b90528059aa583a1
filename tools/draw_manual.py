"""Draws the pictures of the README and the tutorial, by running the commands that those pages print.

A page's `NAME.png` becomes `docs/images/PAGE-NAME.png`, if the page shows that.
"""

import contextlib
import re
import shlex
import shutil
import tempfile
from pathlib import Path

from scanner.cli import main

ROOT = Path(__file__).resolve().parents[1]
PAGES = {"readme": ROOT / "README.md", "tutorial": ROOT / "docs" / "tutorial.md"}


def draw(prefix: str, text: str) -> None:
    for name, content in re.findall(r"<!-- file: (\S+) -->\n```\w*\n(.*?)```", text, re.DOTALL):
        Path(name).write_text(content, encoding="utf-8")
    for line in re.findall(r"^scanner (.*(?:\.png|\.zarr).*)", text.replace("\\\n", " "), re.MULTILINE):
        if main(shlex.split(line, comments=True)):
            raise SystemExit(f"This failed: scanner {line}")
    for name in re.findall(rf"images/{prefix}-(\S+\.png)", text):
        shutil.copyfile(name, ROOT / "docs" / "images" / f"{prefix}-{name}")


if __name__ == "__main__":
    for prefix, page in PAGES.items():
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            draw(prefix, page.read_text(encoding="utf-8"))
