"""The rules as they were at a git revision."""

import os
import subprocess
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from refute.core.errors import RefuteError

_SUFFIXES = (".rules", ".ott", ".py")
_REGULAR_FILES = (b"100644", b"100755")
_LINK = b"120000"
_LOCATORS = ("GIT_DIR", "GIT_WORK_TREE", "GIT_COMMON_DIR", "GIT_INDEX_FILE")


@dataclass(frozen=True, slots=True)
class Repository:
    root: Path
    environment: Mapping[str, str] = field(compare=False)
    start: Path = field(compare=False)
    """Where git is run, since the environment may hold relative paths."""

    def git(self, *arguments: str, given: bytes = b"", trouble: str = "git failed") -> bytes:
        try:
            done = subprocess.run(
                ["git", *arguments],
                cwd=self.start,
                env=self.environment,
                input=given,
                capture_output=True,
            )
        except FileNotFoundError:
            raise RefuteError("`--against` needs git, which is not installed") from None
        if done.returncode:
            raise RefuteError(trouble, hint=done.stderr.decode(errors="replace").strip() or None)
        return done.stdout


def repository_of(path: Path) -> Repository:
    """The repository of a file or folder, which need not exist any more."""
    path = Path(os.path.realpath(path))
    folder = next(each for each in (path, *path.parents) if each.is_dir())
    # A hook has GIT_DIR alone, and git then takes whichever folder it is run in for the top.
    plain = {name: value for name, value in os.environ.items() if name not in _LOCATORS}
    ways = [Repository(folder, plain, folder)]
    if "GIT_DIR" in os.environ or "GIT_WORK_TREE" in os.environ:
        as_told = Repository(folder, os.environ, Path.cwd())
        ways.insert(0 if "GIT_WORK_TREE" in os.environ else 1, as_told)
    failure = RefuteError(f"{folder} is in no git repository")
    for way in ways:
        try:
            top = way.git("rev-parse", "--show-toplevel", trouble=failure.message)
        except RefuteError as error:
            failure = error
            continue
        root = Path(os.fsdecode(top.rstrip(b"\n"))).resolve()
        if folder.is_relative_to(root):
            return Repository(root, way.environment, way.start)
    raise failure


class Revision:
    """The files that a calculus can be made of, written out in `copy`. The checkout is left be."""

    def __init__(
        self, reference: str, repository: Repository, copy: Path, named: Iterable[Path] = ()
    ) -> None:
        """`named` files are written out whatever their suffix."""
        self.reference, self.root, self.copy = reference, repository.root, copy.resolve()
        self._git = repository.git
        arguments = ("rev-parse", "--verify", "--end-of-options", f"{reference}^{{tree}}")
        tree = self._git(*arguments, trouble=f"git knows no revision `{reference}`").strip()
        files, links = {}, {}
        for entry in self._git("ls-tree", "-rz", "--full-tree", tree.decode()).split(b"\0")[:-1]:
            details, _, name = entry.partition(b"\t")
            mode, _, blob = details.split()
            path = Path(os.fsdecode(name))
            if ".." in path.parts or path.is_absolute():
                continue
            if mode in _REGULAR_FILES:
                files[self.copy / path] = blob
            elif mode == _LINK:
                links[self.copy / path] = blob
        self.copy.mkdir(parents=True)
        for path, target in self._read(links).items():
            self._link(path, os.fsdecode(target))
        wanted = [path for path in (*files, *links) if path.suffix.lower() in _SUFFIXES]
        wanted += [old for path in named for old in self._spellings(path)]
        real = {Path(os.path.realpath(path)) for path in wanted}
        # These paths have no link in them, so nothing is written outside the copy.
        for path, data in self._read({p: blob for p, blob in files.items() if p in real}).items():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(data)

    def counterpart(self, path: Path) -> Path | None:
        """Where a path of the checkout is in the copy, or None if it is outside the checkout."""
        spellings = self._spellings(path)
        return next(filter(os.path.exists, spellings), spellings[0] if spellings else None)

    def today(self, old: Path) -> Path:
        return self.root / old.relative_to(self.copy)

    def _spellings(self, path: Path) -> list[Path]:
        """With its links kept, as they may have led elsewhere then, and with ever more followed."""
        parts, found = path.absolute().parts, []
        for length in range(1, len(parts) + 1):
            spelt = Path(os.path.realpath(Path(*parts[:length])), *parts[length:])
            if spelt.is_relative_to(self.root) and ".." not in spelt.parts:
                found.append(self.copy / spelt.relative_to(self.root))
        return found

    def _link(self, path: Path, target: str) -> None:
        """A link within the checkout stays within the copy. One that leaves it still does."""
        leads = Path(os.path.normpath(self.today(path).parent / target))
        if not leads.is_relative_to(self.root):
            leads = Path(os.path.realpath(leads))
        if leads.is_relative_to(self.root):
            leads = self.copy / leads.relative_to(self.root)
        if Path(os.path.realpath(path.parent)) == path.parent:
            with suppress(OSError):  # Not every system allows links.
                path.parent.mkdir(parents=True, exist_ok=True)
                path.symlink_to(leads)

    def _read(self, blobs: Mapping[Path, bytes]) -> dict[Path, bytes]:
        batch = self._git("cat-file", "--batch", given=b"".join(b + b"\n" for b in blobs.values()))
        contents, position = {}, 0
        for path in blobs:
            start = batch.index(b"\n", position) + 1
            end = start + int(batch[position:start].split()[2])
            contents[path], position = batch[start:end], end + 1
        return contents
