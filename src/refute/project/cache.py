"""Calculi that were read before, kept on disk. Reading one takes far longer than loading it.

An entry is named by a hash of all that it was made from, the reader's own files included, so it is
never stale. One that is missing, damaged or cannot be written is simply made again.
"""

import hashlib
import io
import os
import pickle
import sys
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TypeVar
from weakref import WeakKeyDictionary

from refute.core.calculus import Calculus
from refute.core.files import write_atomically

T = TypeVar("T")

_READER = ("core", "notation", "elaborate", "ott", "project")
_MAX_ENTRIES = 4000
_DIGEST_BYTES = 32

KEYS: WeakKeyDictionary[Calculus, str] = WeakKeyDictionary()
"""The entry of each calculus that was read from a file."""


def fingerprint(parts: Iterable[object]) -> str:
    version = _code_version(*(f"{stage}/**/*.py" for stage in _READER))
    return hashlib.sha256(ascii([version, *parts]).encode()).hexdigest()


def cached(key: str, make: Callable[[], T], shared: Sequence[object] = ()) -> T:
    """`shared` objects, which the key must determine, are stored as their positions alone."""
    return _entry(f"{key}.calculus", make, shared)


def remembered(calculus: Calculus, work: Callable[[Calculus], T], *code: str) -> T:
    """What `work` gives. `code` has glob patterns for what it runs outside the reader."""
    if calculus not in KEYS:
        return work(calculus)
    key = fingerprint([KEYS[calculus], work.__module__, work.__qualname__, _code_version(*code)])
    return _entry(f"{key}.fact", lambda: work(calculus), ())


def _entry(name: str, make: Callable[[], T], shared: Sequence[object]) -> T:
    folder = _folder()
    if folder is None:
        return make()
    path = folder / name
    with suppress(Exception):
        data = path.read_bytes()
        if data[:_DIGEST_BYTES] == _digest(name, data[_DIGEST_BYTES:]):
            found: T = _Unpickler(data[_DIGEST_BYTES:], shared).load()
            return found
    made = make()
    with suppress(OSError, RecursionError):
        stream = io.BytesIO()
        _Pickler(stream, shared).dump(made)
        write_atomically(path, _digest(name, stream.getvalue()) + stream.getvalue())
        _prune(folder)
    return made


class _Pickler(pickle.Pickler):
    def __init__(self, stream: io.BytesIO, shared: Sequence[object]) -> None:
        super().__init__(stream, pickle.HIGHEST_PROTOCOL)
        self._positions = {id(item): position for position, item in enumerate(shared)}

    def persistent_id(self, item: object) -> int | None:
        return self._positions.get(id(item))


class _Unpickler(pickle.Unpickler):
    def __init__(self, data: bytes, shared: Sequence[object]) -> None:
        super().__init__(io.BytesIO(data))
        self._shared = shared

    def persistent_load(self, position: int) -> object:
        return self._shared[position]


@cache
def _prune(folder: Path) -> None:
    """Once in a process, as it looks at every entry."""
    entries = [*folder.glob("*.calculus"), *folder.glob("*.fact")]
    for old in sorted(entries, key=os.path.getmtime)[:-_MAX_ENTRIES]:
        old.unlink()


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
def _code_version(*patterns: str) -> str:
    package = Path(__file__).parent.parent
    files = sorted(path for pattern in patterns for path in package.glob(pattern))
    stamps = [(path.name, (s := path.stat()).st_mtime_ns, s.st_size) for path in files]
    return hashlib.sha256(ascii((sys.version, stamps)).encode()).hexdigest()
