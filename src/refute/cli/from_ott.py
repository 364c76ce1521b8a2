"""`refute init --from`: the file that imports some Ott files, and what it leaves to the user."""

import os
from collections.abc import Sequence
from pathlib import Path

from refute.core.calculus import Calculus
from refute.core.errors import RefuteError
from refute.elaborate.goals import room
from refute.notation.text.outline import name_after
from refute.ott.companion import companion
from refute.ott.files import read_ott
from refute.project import Library


def drafted(sources: Sequence[str], folder: Path) -> tuple[Path, str, Calculus]:
    """Where the file belongs, its text, and the calculus that it gives."""
    paths = [Path(source) for source in dict.fromkeys(sources)]
    for path in paths:
        read_ott(path)
    name = name_after(paths[0].resolve().parent if paths[1:] else paths[0]) or "imported"
    target = folder / "spec" / f"{name}.rules"
    relative = [os.path.relpath(path.resolve(), target.parent.resolve()) for path in paths]
    for text in (*sources, *relative):
        if '"' in text or not text.isprintable():
            raise RefuteError(f"a rules file cannot name {text!r}", hint="rename or link it")
    imports = "".join(f'\nimport "{path}"' for path in paths)
    calculus = Library().load_text(f"calculus {name}{imports}")[0]
    with room():
        text = companion(calculus, [Path(path).as_posix() for path in relative])
    return target, text, calculus
