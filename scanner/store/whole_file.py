"""A file for the user that appears whole or not at all."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from scanner.errors import ScannerError


@contextmanager
def whole_file(target: str | os.PathLike[str]) -> Iterator[Path]:
    """Gives a draft to write, which takes the target's place if the block ends well.

    Otherwise the draft is removed and an earlier file is kept. An OSError becomes a ScannerError.
    """
    final = Path(os.path.realpath(os.path.expanduser(target)))
    draft = final.with_name(f".{uuid.uuid4().hex[:12]}.partial")
    try:
        if final.exists() and not final.is_file():  # a device or a pipe must not be renamed over
            yield final
            return
        final.parent.mkdir(parents=True, exist_ok=True)
        draft.touch()
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())  # a network disk may report only now that it is full
        with suppress(OSError):
            shutil.copymode(final, draft)
        draft.replace(final)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise ScannerError(
            f"{target} was not written: {cause}. Check the folder and its free space."
        ) from error
    finally:
        with suppress(OSError):
            draft.unlink()
