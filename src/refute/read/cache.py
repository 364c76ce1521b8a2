"""Calculi that were read before, kept on disk. Reading one takes a hundred times as long.

An entry is named by a hash of all that it was made from, the reader's own files included, so it is
never stale. One that is missing, damaged or cannot be written is simply made again.
"""

import hashlib
import os
import pickle
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TypeVar

from refute.core.files import write_atomically

T = TypeVar("T")

_MAX_ENTRIES = 400
_DIGEST_BYTES = 32


def fingerprint(parts: Iterable[object]) -> str:
    return hashlib.sha256(ascii([_code_version(), *parts]).encode()).hexdigest()


def cached(key: str, make: Callable[[], T]) -> T:
    folder = _folder()
    if folder is None:
        return make()
    path = folder / f"{key}.calculus"
    with suppress(Exception):
        data = path.read_bytes()
        if data[:_DIGEST_BYTES] == _digest(key, data[_DIGEST_BYTES:]):
            found: T = pickle.loads(data[_DIGEST_BYTES:])
            return found
    made = make()
    with suppress(OSError, RecursionError):
        body = pickle.dumps(made, pickle.HIGHEST_PROTOCOL)
        write_atomically(path, _digest(key, body) + body)
        for old in sorted(folder.glob("*.calculus"), key=os.path.getmtime)[:-_MAX_ENTRIES]:
            old.unlink()
    return made


def _digest(key: str, body: bytes) -> bytes:
    return hashlib.sha256(key.encode() + body).digest()


def _folder() -> Path | None:
    """Loading a pickle runs code, so the folder must be one that only this user can write to."""
    chosen = os.environ.get("REFUTE_CACHE")
    if chosen == "":
        return None
    try:
        home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        folder = Path(chosen) if chosen else home / "refute"
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        status = folder.stat()
    except (OSError, RuntimeError):
        return None
    if sys.platform != "win32" and (status.st_uid != os.getuid() or status.st_mode & 0o022):
        return None
    return folder


@cache
def _code_version() -> object:
    package = Path(__file__).parent.parent
    files = sorted(path for part in ("core", "read") for path in (package / part).rglob("*.py"))
    return sys.version, [(path.name, (s := path.stat()).st_mtime_ns, s.st_size) for path in files]
