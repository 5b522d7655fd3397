"""Writing a file whole or not at all."""

import os
import secrets
from pathlib import Path

from bayeshawkes._typing import FilePath


def write_whole(path: FilePath, content: bytes) -> None:
    """Write to a scratch file, which then replaces ``path``. An error names the user's path."""
    target = Path(path).expanduser().resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(
            f"The folder {target.parent} does not exist, so {path} cannot be written; "
            "create it first."
        )
    scratch = target.parent / f".{secrets.token_hex(6)}.partial"
    try:
        try:
            with scratch.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from error
