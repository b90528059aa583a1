"""The text of a user's file, however it was saved. Model files and tables both come through here."""

import codecs
import re
import warnings
from dataclasses import dataclass
from pathlib import Path

from scanner.model.faults import at_line, quoted

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "an Office or zip file",
    b"\xd0\xcf\x11\xe0": "an Office file",
    b"\x1f\x8b": "a gzip file",
    b"%PDF-": "a PDF file",
    b"{\\rtf": "a rich-text file",
}
# Western words have no long run of accented letters. Cyrillic or Greek read as Windows-1252 is all runs.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{4}|\ufffd")


@dataclass(frozen=True)
class TextFile:
    """`text` has newlines only as line ends. `guessed` says that the code page is an assumption."""

    path: Path
    text: str
    guessed: bool

    def check_guess(self, kept: str) -> None:
        """Warn if the assumed code page decided how any of the `kept` text reads, or refuse nonsense."""
        if not self.guessed or kept.isascii():
            return
        cure = "Save it as UTF-8, or give its encoding (such as cp1250 or cp1251)."
        if found := _NOT_WESTERN.search(kept):
            line = self.text.count("\n", 0, max(self.text.find(found[0]), 0)) + 1
            raise at_line(self.path, line, f"the text is neither UTF-8 nor Windows-1252. {cure}")
        word = next(word for word in kept.split(" ") if not word.isascii())
        warnings.warn(
            f"{self.path} is not UTF-8, so it was read as Windows-1252, which gives {quoted(word)}. "
            f"Is that wrong? {cure}",
            stacklevel=4,
        )


def read_text(path: Path, limit: int, encoding: str | None = None) -> TextFile:
    data = _read_bytes(path, limit)
    for start, kind in _NOT_TEXT.items():
        if data.startswith(start):
            raise at_line(path, None, f"this is {kind}. Save it as plain text (a table as CSV).")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding or _wide(data))
    guessed = False
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise at_line(path, None, f"the encoding {quoted(encoding)} is unknown. Try 'cp1252'.") from None
    except UnicodeDecodeError as error:
        if encoding or _mostly_utf8(data):
            encoding = encoding or "utf-8"
            line = data[: error.start].decode(encoding, "replace").count("\n") + 1
            cure = "Mend the line, or give the file's encoding."
            raise at_line(path, line, f"this is not valid {encoding} text. {cure}") from None
        text, guessed = data.decode("cp1252", "replace"), True
    text = text.lstrip("\ufeff").rstrip("\x1a")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise at_line(path, line, "this holds a zero byte, so it is not text. Save it as UTF-8 text.")
    return TextFile(path, text, guessed)


def _read_bytes(path: Path, limit: int) -> bytes:
    try:
        size = path.stat().st_size
        if size <= limit:
            with path.open("rb") as file:
                data = file.read(size or limit + 1)  # a pipe has no size
            if len(data) <= limit:
                return data
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise at_line(path, None, f"the file cannot be read ({cause}). Check the path.") from None
    raise at_line(
        path, None, f"the file is larger than the limit of {limit // 10**6:,} MB. Is it the right one?"
    )


def _wide(data: bytes) -> str | None:
    """UTF-16 without a mark shows in its zero bytes: every other one, in mostly ASCII text."""
    head = data[:2000]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _mostly_utf8(data: bytes) -> bool:
    """Whether more of the characters outside ASCII are good UTF-8 than not: then it is damaged UTF-8."""
    text = data.decode("utf-8", "replace")
    return len(text) - len(text.encode("ascii", "ignore")) > 2 * text.count("\ufffd")
