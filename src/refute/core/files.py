"""Writing a file so that nobody ever sees half of it."""

import errno
import os
from pathlib import Path
from tempfile import TemporaryFile


def write_atomically(path: Path, content: str | bytes) -> None:
    data = content.encode("utf-8") if isinstance(content, str) else content
    if path.exists() and not path.is_file():
        # A pipe or a device, such as /dev/stdout, must not be replaced.
        path.write_bytes(data)
        return
    path = path.resolve()
    draft = path.with_name(f".{os.urandom(8).hex()}.tmp")
    try:
        draft.write_bytes(data)
        os.replace(draft, path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        draft.unlink(missing_ok=True)


def require_writable(path: Path) -> None:
    """Fail now, not after a long search. Missing folders are fine if they can be made."""
    existing = next(each for each in (path, *path.absolute().parents) if each.exists())
    if existing is path and path.is_dir():
        raise OSError(errno.EISDIR, os.strerror(errno.EISDIR), str(path))
    if existing is path and not path.is_file():
        return
    try:
        TemporaryFile(dir=path.resolve().parent if existing is path else existing).close()
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
