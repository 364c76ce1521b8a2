"""Which old calculus goes with which new one."""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from difflib import SequenceMatcher
from pathlib import Path

from refute.check.impact.changes import empty_calculus, python_files
from refute.check.impact.history import Repository, Revision, repository_of
from refute.check.jobs.runner import current_library, load_all, project_target
from refute.core.calculus import Calculus
from refute.core.errors import RefuteError
from refute.project import Library, bundled_root, find_project

_RENAMED_IF_ALIKE = 0.5
"""As for git: the share of its lines that a file keeps."""

Definition = tuple[Path, str]
"""A file, and the name of a calculus in it."""


@dataclass(frozen=True, slots=True)
class Versions:
    old: Calculus | None
    """None for a calculus that is new."""
    new: Calculus | None
    """None for a calculus that was deleted."""
    target: str


def between(old_target: str, new_target: str) -> list[Versions]:
    """Calculi of the same name go together. With no name in common, the first of each do."""
    old, new = ({c.name: c for c in load_all(target)} for target in (old_target, new_target))
    if not old.keys() & new.keys():
        return [Versions(next(iter(old.values())), next(iter(new.values())), new_target)]
    # A target that picks one calculus says nothing of the others.
    names = {**new, **old} if os.path.exists(new_target) else new
    return [Versions(old.get(name), new.get(name), new_target) for name in names]


def against(reference: str, targets: Sequence[str], folder: Path) -> list[Versions]:
    """The calculi whose files differ from a revision's, which is written out in `folder`."""
    library = current_library()
    past = _Past(reference, folder, library, [_split(target)[0] for target in targets])
    found: list[Versions] = []
    deleted: dict[Definition, str] = {}
    for target in targets or [past.project()]:
        try:
            calculi = load_all(target, library)
        except RefuteError:
            if not past.is_all_deleted(target):
                raise
            calculi = []
        found += [pair for calculus in calculi if (pair := past.pair(target, calculus))]
        deleted |= dict.fromkeys(past.deleted(target, calculi), target)
    met = {(file.resolve(), name) for file, name in past.origins.values()}
    for (file, name), target in deleted.items():
        if (file.resolve(), name) not in met:
            met.add((file.resolve(), name))
            found.append(Versions(past.load_deleted(target, (file, name)), None, target))
    return found


class _Past:
    def __init__(
        self, reference: str, folder: Path, library: Library, named: Sequence[Path | None]
    ) -> None:
        self._reference, self._folder, self._library = reference, folder, library
        self._named = [path for path in named if path]
        self._revisions: dict[Repository, Revision] = {}
        self._by_folder: dict[Path, Revision] = {}
        self._scanner = Library()
        self.origins: dict[Calculus, Definition] = {}
        """Where each calculus that has been paired used to be defined."""

    def project(self) -> str:
        """The project, even if all of it was deleted."""
        if self._library.project is None:
            with suppress(RefuteError):
                revision = self._at(Path())
                old = find_project(revision.counterpart(Path()) or revision.copy)
                if old and old.is_relative_to(revision.copy):
                    return str(revision.today(old))
        return project_target(self._library)

    def pair(self, target: str, calculus: Calculus) -> Versions | None:
        """None if none of its files has changed."""
        file = self._library.sources(calculus)[0]
        revision = self._revision_of(file, target)
        origin = self._origin(revision, calculus)
        if origin:
            self.origins[calculus] = origin
        if not _has_changed(self._library, calculus, revision):
            return None
        if origin:
            return Versions(self._load(revision, origin), calculus, target)
        # It may be a bundled calculus that the project adds to, or now has its own version of.
        earlier = self._library_at(revision)
        is_known = calculus.name in earlier.names()
        old = _load_old(revision, calculus.name, earlier) if is_known else None
        return Versions(old, calculus, target)

    def deleted(self, target: str, calculi: Sequence[Calculus]) -> Iterator[Definition]:
        """The calculi that the target stood for, and that are gone from it and from the project."""
        path, only = _split(target)
        kept = {calculus.name for calculus in calculi}
        if only in kept:
            return
        if project := self._library.project:
            names = self._library.names().items()
            kept |= {name for name, file in names if _is_in_project(file, project)}
        revision = self._at_target(target)
        old = revision.counterpart(path or project or Path(self.project()))
        if old and path and not old.exists():
            old = self._moved_from(path, calculi)
        for file in _rules_at(old) if old else ():
            for name in self._scanner.defined_in(file):
                if name not in kept and only in (None, name):
                    yield file, name

    def is_all_deleted(self, target: str) -> bool:
        """Whether a target cannot be loaded because it is gone, and not for a mistake in it."""
        path, only = _split(target)
        files = _rules_at(path) if path else [*self._library.names().values()]
        if files and (only is None or any(only in self._scanner.defined_in(f) for f in files)):
            return False
        try:
            gone = [self._at_target(target).today(file) for file, _ in self.deleted(target, ())]
            for file in filter(Path.is_file, gone):
                self._library.resolve(str(file))  # A misspelt heading hides a calculus too.
        except RefuteError:
            return False
        return bool(gone)

    def load_deleted(self, target: str, old: Definition) -> Calculus:
        try:
            return self._load(self._at_target(target), old, to_run=False)
        except RefuteError:
            # Deleting a calculus that no longer loads is no mistake.
            return empty_calculus(old[1])

    def _origin(self, revision: Revision, calculus: Calculus) -> Definition | None:
        """In the same file, or else elsewhere in the project, or else in a file that has moved."""
        name, file = calculus.name, self._library.sources(calculus)[0]
        same = revision.counterpart(file)
        if same and same.is_file():
            if name in (names := self._scanner.defined_in(same)):
                return same, name
            if _is_ott(file):
                return same, next(iter(names))
        project = self._library.project
        if project and _is_in_project(file, project) and (old := revision.counterpart(project)):
            for other in _rules_at(old) if (old / "spec").is_dir() else ():
                if name in self._scanner.defined_in(other):
                    return other, name
        if _is_bundled(file):
            return None
        left = [
            (_likeness(other, file), other, there)
            for other in sorted(revision.copy.rglob("*"))
            if other.suffix.lower() == file.suffix.lower() and other.is_file()
            for there in self._scanner.defined_in(other)
            # The calculus of an Ott file is named after the file.
            if there == name or _is_ott(file)
            if not (now := revision.today(other)).is_file()
            or there not in self._scanner.defined_in(now)
        ]
        best = max((e for e in left if e[2] == name or e[0] >= _RENAMED_IF_ALIKE), default=None)
        return best[1:] if best else None

    def _moved_from(self, path: Path, calculi: Sequence[Calculus]) -> Path | None:
        """What a file or folder was called, going by where its calculi were."""
        for calculus in (each for each in calculi if each in self.origins):
            old, new = self.origins[calculus][0], self._library.sources(calculus)[0].resolve()
            if new.is_relative_to(path.resolve()):
                steps = new.relative_to(path.resolve()).parts
                if old.parts[len(old.parts) - len(steps) : -1] == steps[:-1]:
                    old = old.parents[len(steps) - 1] if steps else old
                    revision = self._at(path)
                    # What still exists has not moved, but only lost a calculus to the target.
                    if old.is_relative_to(revision.copy) and not revision.today(old).exists():
                        return old
        return None

    def _load(self, revision: Revision, old: Definition, to_run: bool = True) -> Calculus:
        return _load_old(revision, f"{old[0]}:{old[1]}", self._library_at(revision), to_run)

    def _library_at(self, revision: Revision) -> Library:
        return Library(self._library.project and revision.counterpart(self._library.project))

    def _revision_of(self, file: Path, target: str) -> Revision:
        """A link or a submodule may put a file in another repository than its target's."""
        if not _is_bundled(file):
            with suppress(_NoRepository):
                return self._at(file)
        return self._at_target(target)

    def _at_target(self, target: str) -> Revision:
        path = _split(target)[0] or Path()
        try:
            return self._at(path)
        except _NoRepository:
            # It may be a link that leads out of a repository.
            return self._at(path.absolute().parent if path.is_symlink() else path)

    def _at(self, path: Path) -> Revision:
        path = Path(os.path.realpath(path))
        folder = path if path.is_dir() else path.parent
        if folder not in self._by_folder:
            try:
                repository = repository_of(folder)
            except RefuteError as error:
                raise _NoRepository(error.message, hint=error.hint) from None
            if repository not in self._revisions:
                copy = self._folder / str(len(self._revisions))
                revision = Revision(self._reference, repository, copy, self._named)
                self._revisions[repository] = revision
            self._by_folder[folder] = self._revisions[repository]
        return self._by_folder[folder]


class _NoRepository(RefuteError):
    pass


def _split(target: str) -> tuple[Path | None, str | None]:
    """The path and the name of a calculus that a target gives. The path may have been deleted."""
    path, _, name = target.rpartition(":")
    if os.path.isfile(target) or (
        os.path.isdir(target) and target not in current_library().names()
    ):
        return Path(target), None
    if path:
        return Path(path), name
    is_path = os.sep in target or "." in target
    return (Path(target), None) if is_path else (None, target)


def _rules_at(path: Path) -> list[Path]:
    """The files that a target stands for."""
    if not path.is_dir():
        return [path] if path.is_file() else []
    folders = [path / "spec", path / "properties"] if (path / "spec").is_dir() else [path]
    return [
        file
        for folder in folders
        for file in sorted(folder.rglob("*.rules"))
        if file.is_file() and not any(part[0] == "." for part in file.relative_to(folder).parts)
    ]


def _is_in_project(file: Path, project: Path) -> bool:
    return any(
        Path(spell(file)).is_relative_to(spell(project / name))
        for name in ("spec", "properties")
        for spell in (os.path.abspath, os.path.realpath)
    )


def _is_bundled(file: Path) -> bool:
    return _is_in_project(file, bundled_root())


def _is_ott(file: Path) -> bool:
    return file.suffix.lower() == ".ott"


def _likeness(old: Path, new: Path) -> float:
    before, after = (file.read_bytes().splitlines() for file in (old, new))
    return SequenceMatcher(None, before, after).ratio()


def _has_changed(library: Library, calculus: Calculus, revision: Revision) -> bool:
    """Reading an old calculus takes long, so first see whether any of its files differs."""
    for file in (*library.sources(calculus), *python_files(calculus)):
        old = revision.counterpart(file)
        if old and not (old.is_file() and old.read_bytes() == file.read_bytes()):
            return True
    # A file that is gone, or no longer mentions this calculus, may have added to it.
    names = [name.encode() for name in (calculus.name, *calculus.ancestors)]
    for old in filter(Path.is_file, revision.copy.rglob("*.rules")):
        new, text = revision.today(old), old.read_bytes()
        if any(name in text for name in names) and not (new.is_file() and new.read_bytes() == text):
            return True
    return False


def _load_old(revision: Revision, target: str, library: Library, to_run: bool = True) -> Calculus:
    try:
        return load_all(target, library, to_run)[0]
    except RefuteError as error:
        place, copy = error.place, revision.copy
        if place and Path(place.file).is_relative_to(copy):
            place = replace(
                place, file=f"{revision.reference}:{Path(place.file).relative_to(copy)}"
            )
        raise RefuteError(error.message, place, error.hint) from None
