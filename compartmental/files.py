"""Writing users' files without ever leaving half of one."""

import os
import shutil
import uuid
from contextlib import suppress
from pathlib import Path

from compartmental.errors import CompartmentalError

PathLike = str | os.PathLike[str]


class WriteError(CompartmentalError, OSError):
    """A file could not be written. Whatever was there before is unchanged."""


def write_file(path: PathLike, content: str | bytes) -> Path:
    """Write beside the file and then swap, so that a failure leaves the old one as it was."""
    data = content.encode() if isinstance(content, str) else content
    given = Path(path).expanduser()
    target = Path(os.path.realpath(given))
    draft = target.parent / f".{uuid.uuid4().hex}.part"
    try:
        if given.exists() and not given.is_file():  # a pipe or a device cannot be swapped
            given.write_bytes(data)
            return given
        draft.write_bytes(data)
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise WriteError(f'cannot write "{path}": {error.strerror or error}.') from error
    finally:
        with suppress(OSError):
            draft.unlink()
    return given


def as_csv_text(text: str) -> str:
    """Text that a spreadsheet will not run as a formula."""
    return f"'{text}" if text.startswith(("=", "+", "-", "@", "\t", "\r")) else text
