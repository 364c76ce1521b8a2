"""Finding calculi: by name, in a file or in a folder, with their parents and their theorems."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from weakref import WeakKeyDictionary

from refute.core.calculus import Calculus
from refute.core.errors import Place, RefuteError, suggest
from refute.core.terms import deep_stack
from refute.elaborate.build import Built, Imported, build
from refute.elaborate.using import read_use
from refute.notation.text.outline import (
    Block,
    File,
    is_ott,
    parent_of,
    scan_path,
    scan_text,
    sections_of,
)
from refute.notation.text.source import content, listed
from refute.ott.files import NONE, OttFile, imported_by
from refute.project.cache import KEYS, cached, fingerprint

SUFFIX = ".rules"
PACKAGE = Path(__file__).resolve().parent.parent
_FOLDERS = ("spec", "properties")


@dataclass(frozen=True, slots=True)
class _Scope:
    """Where names are looked up after their own file, nearest first."""

    given: tuple[File, ...]
    project: tuple[File, ...]
    bundled: tuple[File, ...]

    @property
    def files(self) -> list[File]:
        return list(dict.fromkeys((*self.bundled, *self.project, *self.given)))


class Library:
    """The calculi of a project and the bundled ones. Each file is read once, when first needed."""

    def __init__(self, project: Path | None = None, unsaved: Mapping[Path, str] = NONE) -> None:
        """`unsaved` has an editor's texts, by their resolved paths."""
        self.project = project
        self._unsaved = unsaved
        self._files: dict[Path, File] = {}
        self._built: dict[tuple[tuple[Block, ...], Calculus | None], Built] = {}
        self._fingerprints: dict[Calculus, str] = {}
        self._sources: WeakKeyDictionary[Calculus, tuple[Path, ...]] = WeakKeyDictionary()

    def resolve(self, target: str) -> list[Calculus]:
        """The calculi that a name, a file, `FILE:NAME` or a folder stands for."""
        scope, wanted = self._wanted(target)
        return list(dict.fromkeys(self._load(scope, *entry) for entry in wanted))

    def one(self, target: str) -> Calculus:
        """The first calculus of a target."""
        scope, wanted = self._wanted(target)
        return self._load(scope, *wanted[0])

    def load_text(self, text: str, file: str = "<text>") -> list[Calculus]:
        scanned = scan_text(text, file)
        scope = self._scope([scanned], self.project)
        return [self._load(scope, *entry) for entry in self._contents(scope, [scanned])]

    def in_file(self, path: Path) -> list[Calculus]:
        """For an Ott file, which may be one of several, those of a file nearby that imports it."""
        scope = self._scope([], self.project)
        nearby = (*scope.project, *self._beside(path)) if is_ott(path) else ()
        file = next((each for each in nearby if _imports(each, path)), self._file(path))
        scope = self._scope([file], self.project)
        return [self._load(scope, *entry) for entry in self._contents(scope, [file])]

    def names(self) -> Mapping[str, Path]:
        """The file that defines each name: the project's calculi, then the bundled ones."""
        scope = self._scope([], self.project)
        return _defined((*scope.project, *scope.bundled))

    def bundled_names(self) -> Mapping[str, Path]:
        return _defined(self._project_files(bundled_root()))

    def defined_in(self, path: Path) -> Mapping[str, Path]:
        return _defined([self._file(path)])

    def sources(self, calculus: Calculus) -> tuple[Path, ...]:
        """The files that a calculus loaded here was read from: its own, then those it builds on."""
        return self._sources.get(calculus, ())

    def _wanted(self, target: str) -> tuple[_Scope, list[tuple[File, Block]]]:
        scope = self._scope([], self.project)
        if not os.path.isfile(target) and (found := self._find(scope, None, target)):
            return scope, [found]
        if os.path.isdir(target):
            folder = Path(target)
            is_project = (folder / "spec").is_dir()
            files = self._project_files(folder) if is_project else self._under(folder)
            if not files:
                hint = "`refute init` starts a project"
                raise RefuteError(f"there are no {SUFFIX} files in {target}", hint=hint)
            scope = self._scope(files, find_project(folder) or self.project)
            return scope, self._contents(scope, files)
        path, _, name = (target, "", "") if os.path.exists(target) else target.rpartition(":")
        if not os.path.exists(path):
            raise self._no_target(scope, path if path.endswith(SUFFIX) else target)
        file = self._file(Path(path))
        scope = self._scope([file], find_project(Path(path).parent) or self.project)
        contents = self._contents(scope, [file])
        wanted = [entry for entry in contents if name in ("", entry[1].name)]
        if not wanted:
            hint = suggest(name, [block.name for _, block in contents], "calculi in it")
            raise RefuteError(f"{path} has no calculus `{name}`", hint=hint)
        return scope, wanted

    def _no_target(self, scope: _Scope, target: str) -> RefuteError:
        if target.endswith(SUFFIX) or os.sep in target:
            folder = Path(target).parent
            near = map(str, folder.glob(f"*{SUFFIX}")) if os.path.isdir(folder) else ()
            hint = suggest(target, near, f"{SUFFIX} files in {folder}")
            return RefuteError(f"there is no file or folder {target}", hint=hint)
        return _unknown(scope, target, None)

    def _contents(self, scope: _Scope, files: Sequence[File]) -> list[tuple[File, Block]]:
        """The definitions that the blocks of these files are, or add to."""
        found = []
        for file in files:
            if file.error:
                raise file.error
            for block in file.blocks:
                parent_of(block)
                entry = self._find(scope, file, block.name)
                if entry is None:
                    raise _unknown(scope, block.name, listed(block.header)[2])
                found.append(entry)
        return list(dict.fromkeys(found))

    def _scope(self, given: Iterable[File], project: Path | None) -> _Scope:
        own = self._project_files(project) if project else ()
        return _Scope(tuple(given), own, self._project_files(bundled_root()))

    def _project_files(self, project: Path) -> tuple[File, ...]:
        return tuple(file for name in _FOLDERS for file in self._under(project / name))

    def _under(self, folder: Path) -> tuple[File, ...]:
        paths = [
            path
            for path in sorted(folder.rglob(f"*{SUFFIX}"))
            if not any(part.startswith(".") for part in path.relative_to(folder).parts)
        ]
        return tuple(self._file(path) for path in paths if path.is_file())

    def _beside(self, path: Path) -> Iterator[File]:
        """The last resort of a file outside any project, so it is read only when reached."""
        yield from (self._file(p) for p in sorted(path.parent.glob(f"*{SUFFIX}")) if p.is_file())

    def _file(self, path: Path) -> File:
        key = path.resolve()
        if key not in self._files:
            text = None if is_ott(path) else self._unsaved.get(key)
            self._files[key] = scan_path(path) if text is None else scan_text(text, str(path), path)
        return self._files[key]

    def _find(self, scope: _Scope, origin: File | None, name: str) -> tuple[File, Block] | None:
        """What a name means in a file. Bundled files see only each other."""
        own = (origin,) if origin else ()
        tiers: list[Iterable[File]] = [own, scope.given, scope.project, scope.bundled]
        if origin in scope.bundled:
            del tiers[1:3]
        elif origin in scope.project:
            del tiers[1]
        elif origin and origin.path:
            tiers.append(self._beside(origin.path))
        for files in tiers:
            found = [(f, b) for f in files for b in f.blocks if b.defines and b.name == name]
            if len(found) > 1:
                hint = f"rename one; the first is at {found[0][1].header}"
                message = f"there is already a calculus named `{name}`"
                raise RefuteError(message, found[1][1].header, hint)
            if found:
                return found[0]
        return None

    def _load(self, scope: _Scope, file: File, block: Block) -> Calculus:
        try:
            with deep_stack():
                return self._build(scope, file, block, ()).calculus
        except RecursionError:
            message = f"something in `{block.name}` is nested too deeply"
            raise RefuteError(message, block.header, "split up its longest line") from None

    def _build(self, scope: _Scope, file: File, block: Block, heirs: tuple[Block, ...]) -> Built:
        parts = [(file, block)] + [
            (other, addition)
            for other in dict.fromkeys((file, *scope.files))
            for addition in other.blocks
            if not addition.defines and addition.name == block.name
            if self._find(scope, other, block.name) == (file, block)
        ]
        for source, piece in parts:
            if source.error:
                raise source.error
            parent_of(piece)
        needed: list[Calculus] = []

        def load(place: Place) -> Built:
            origin = next((source for source, piece in parts if _holds(piece, place)), file)
            if (found := self._find(scope, origin, content(place))) is None:
                raise _unknown(scope, content(place), place)
            lineage = (*heirs, block)
            if found[1] in lineage:
                verb = "extends" if place == parent_of(block) else "uses"
                cycle = [b.name for b in (*lineage[lineage.index(found[1]) :], found[1])]
                message = f"a calculus {verb} itself: {f' {verb} '.join(cycle)}"
                raise RefuteError(message, place, "break the cycle")
            built = self._build(scope, *found, lineage)
            needed.append(built.calculus)
            return built

        parent = load(place) if (place := parent_of(block)) else None
        blocks = tuple(piece for _, piece in parts)
        key = (blocks, parent.calculus if parent else None)
        if key not in self._built:
            sections = [sections_of(piece) for piece in blocks]
            uses = [read_use(s) for each in sections for s in each if s.keyword == "use"]
            used = {use.name: load(use.name).calculus for use in uses}
            imported = imported_by(sections[0], self._unsaved)
            foreign = partial(_read_ott, imported) if imported else None
            make = partial(build, block, blocks[1:], parent, used.__getitem__, foreign)
            lines = [
                (p.file, p.line, p.column, p.width, p.text)
                for b in blocks
                for p in (b.header, *b.lines)
            ]
            name = fingerprint([lines, imported, *map(self._fingerprints.get, needed)])
            # An editor's text changes with each key, and would flood the cache.
            if file.path and not any(
                s.path and s.path.resolve() in self._unsaved for s, _ in parts
            ):
                bases = [*needed, parent.as_written] if parent else needed
                shared = [part for base in bases for part in _inheritable(base)]
                self._built[key] = cached(name, make, shared)
                KEYS[self._built[key].calculus] = name
            else:
                self._built[key] = make()
            self._fingerprints[self._built[key].calculus] = name
            paths = [source.path for source, _ in parts if source.path]
            paths += [Path(each.name) for each in imported]
            paths += [path for calculus in needed for path in self.sources(calculus)]
            self._sources[self._built[key].calculus] = tuple(dict.fromkeys(paths))
        return self._built[key]


def _imports(file: File, path: Path) -> bool:
    lines = (content(line) for block in file.blocks for line in block.lines)
    names = (name for line in lines if line.startswith("import") for name in line.split('"')[1::2])
    folder = file.path.parent if file.path else Path()
    return any("\0" not in name and os.path.realpath(folder / name) == str(path) for name in names)


def _read_ott(files: Sequence[OttFile]) -> Imported:
    """Most calculi need no Ott, so its reader is imported on use."""
    from refute.ott import imported

    return imported.Imported(files)


def _inheritable(calculus: Calculus) -> Iterator[object]:
    """What another calculus may hold unchanged, so that its cache entry need not repeat it."""
    yield from (calculus, calculus.syntax, *calculus.used)
    yield from calculus.syntax.sorts.values()
    yield from calculus.syntax.productions.values()
    yield from calculus.theorems.values()
    for judgment in calculus.judgments.values():
        yield from (judgment, *judgment.rules)


def _holds(block: Block, place: Place) -> bool:
    return any((line.file, line.line) == (place.file, place.line) for line in block.lines)


def bundled_root() -> Path:
    """The folder with the bundled spec/ and properties/: in the package, or else the checkout."""
    packaged = PACKAGE / "bundled"
    return packaged if packaged.is_dir() else PACKAGE.parent.parent


def find_project(start: Path) -> Path | None:
    """The nearest folder, from `start` upward, that has a spec/."""
    if (start / "spec").is_dir():
        return start
    return next((folder for folder in start.resolve().parents if (folder / "spec").is_dir()), None)


def _defined(files: Iterable[File]) -> dict[str, Path]:
    names: dict[str, Path] = {}
    for file in files:
        for block in file.blocks:
            if block.defines and block.name and file.path:
                names.setdefault(block.name, file.path)
    return names


def _unknown(scope: _Scope, name: str, place: Place | None) -> RefuteError:
    known = [block.name for file in scope.files for block in file.blocks if block.defines]
    return RefuteError(f"unknown calculus `{name}`", place, suggest(name, known, "known calculi"))
