"""Writing a file so that nobody ever sees half of it, and adding to a stream."""

import errno
import os
import re
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryFile

_DESCRIPTORS = re.compile(r"/dev/fd|/proc/(\d+)(?:/task/\d+)?/fd")


def write_atomically(path: Path, content: str | bytes) -> None:
    """A file is replaced, and keeps its mode. A stream is added to."""
    data = content.encode("utf-8") if isinstance(content, str) else content
    with _naming(path):
        stream = stream_behind(path)
        if stream is None:
            _replace(Path(os.path.realpath(path)), data)
        elif isinstance(stream, int):
            # Opening it again would give a second position in the file, and overwrite the first's.
            with open(os.dup(stream), "wb") as file:
                file.write(data)
        else:
            with stream.open("ab") as file:
                file.write(data)


def require_writable(path: Path) -> None:
    """Fail now, not after a long search. Missing folders are fine if they can be made."""
    with _naming(path):
        stream = stream_behind(path)
        if isinstance(stream, int):
            os.write(stream, b"")
        elif stream is None:
            folders = Path(os.path.realpath(path)).parents
            TemporaryFile(dir=next(each for each in folders if each.exists())).close()
        elif stream.is_dir():
            raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
        elif not os.access(stream, os.W_OK):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES))


def stream_behind(path: Path) -> int | Path | None:
    """The descriptor, pipe or device that a path stands for. None if it is a file to replace."""
    status = _status(path)
    for name in names_of(path):
        if name.name.isdecimal() and (found := _DESCRIPTORS.fullmatch(str(name.parent))):
            is_ours = found[1] in (None, str(os.getpid()))
            if is_ours and status is None:
                raise OSError(errno.EBADF, os.strerror(errno.EBADF), str(path))
            return int(name.name) if is_ours else _standard_stream(status) or path
    if status is None:
        return None
    return _standard_stream(status) if stat.S_ISREG(status.st_mode) else path


def names_of(path: Path) -> list[Path]:
    """A path, and then each that its symbolic links lead to."""
    names: list[Path] = []
    while (path := Path(os.path.realpath(path.parent), path.name)) not in names:
        names.append(path)
        if path.is_symlink():
            path = path.parent / os.readlink(path)
    return names


def _standard_stream(status: os.stat_result | None) -> int | None:
    for descriptor in (1, 2):
        with suppress(OSError):
            if status and os.path.samestat(status, os.fstat(descriptor)):
                return descriptor
    return None


def _replace(path: Path, data: bytes) -> None:
    old = _status(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{os.urandom(8).hex()}.tmp")
    try:
        # The draft of a private file is private from the start.
        draft.touch(0o600 if old else 0o666, exist_ok=False)
        draft.write_bytes(data)
        if old:
            if sys.platform != "win32":
                for owner in ((-1, old.st_gid), (old.st_uid, -1)):
                    with suppress(OSError):
                        os.chown(draft, *owner)
            with suppress(PermissionError):  # Some file systems have no modes.
                draft.chmod(stat.S_IMODE(old.st_mode))
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def _status(path: Path) -> os.stat_result | None:
    try:
        return path.stat()
    except FileNotFoundError:
        return None


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    """An error names the path that the user gave, and not a draft."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
