"""Which old calculus goes with which new one."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from refute.check.impact.changes import python_files
from refute.check.impact.history import Revision
from refute.check.runner import current_library, load_all, project_target
from refute.core.calculus import Calculus
from refute.core.errors import RefuteError
from refute.project import Library


@dataclass(frozen=True, slots=True)
class Versions:
    old: Calculus | None
    """None for a calculus that is new."""
    new: Calculus
    target: str


def between(old_target: str, new_target: str) -> list[Versions]:
    """Calculi of the same name go together. With no name in common, the first of each do."""
    old, new = ({c.name: c for c in load_all(target)} for target in (old_target, new_target))
    if old.keys() & new.keys():
        return [Versions(old.get(name), calculus, new_target) for name, calculus in new.items()]
    return [Versions(next(iter(old.values())), next(iter(new.values())), new_target)]


def against(reference: str, targets: Sequence[str], folder: Path) -> list[Versions]:
    """The calculi whose files differ from a revision's, which is written out in `folder`."""
    library = current_library()
    targets = targets or [project_target(library)]
    loaded = [(target, calculus) for target in targets for calculus in load_all(target, library)]
    found = []
    copies: dict[Path, tuple[Revision, Path]] = {}
    for target, calculus in loaded:
        file = library.sources(calculus)[0]
        revision = Revision(reference, file.parent if _is_path(target) else Path())
        if revision.root not in copies:
            copies[revision.root] = (revision, folder / str(len(copies)))
            revision.copy_to(copies[revision.root][1])
        revision, copy = copies[revision.root]
        if _has_changed(library, calculus, revision, copy):
            found.append(Versions(_earlier(library, calculus, revision, copy), calculus, target))
    return found


def _is_path(target: str) -> bool:
    return os.path.exists(target) or os.path.exists(target.rpartition(":")[0])


def _has_changed(library: Library, calculus: Calculus, revision: Revision, copy: Path) -> bool:
    """Reading an old calculus takes long, so first see whether any of its files differs."""
    for file in (*library.sources(calculus), *python_files(calculus)):
        old = revision.counterpart(file, copy)
        if old and not (old.is_file() and old.read_bytes() == file.read_bytes()):
            return True
    # A file that is gone, or no longer mentions this calculus, may have added to it.
    mention = calculus.name.encode()
    for old in copy.rglob("*.rules"):
        new = revision.root / old.relative_to(copy)
        if mention in (text := old.read_bytes()) and not (
            new.is_file() and new.read_bytes() == text
        ):
            return True
    return False


def _earlier(
    library: Library, calculus: Calculus, revision: Revision, copy: Path
) -> Calculus | None:
    file = revision.counterpart(library.sources(calculus)[0], copy)
    project = library.project and revision.counterpart(library.project, copy)
    earlier = Library(project)
    try:
        if file and file.is_file() and calculus.name in earlier.defined_in(file):
            return load_all(f"{file}:{calculus.name}", earlier)[0]
        return load_all(calculus.name, earlier)[0] if calculus.name in earlier.names() else None
    except RefuteError as error:
        place = error.place
        if place and Path(place.file).is_relative_to(copy):
            place = replace(
                place, file=f"{revision.reference}:{Path(place.file).relative_to(copy)}"
            )
        raise RefuteError(error.message, place, error.hint) from None
