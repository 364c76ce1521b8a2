"""The rules as they were at a git revision."""

import os
import subprocess
from pathlib import Path

from refute.core.errors import RefuteError

_SUFFIXES = (".rules", ".ott", ".py")
_REGULAR_FILES = (b"100644", b"100755")


class Revision:
    def __init__(self, reference: str, inside: Path) -> None:
        self.reference = reference
        self.root = inside
        top = self._git("rev-parse", "--show-toplevel", trouble=f"{inside} is in no git repository")
        self.root = Path(os.fsdecode(top.rstrip(b"\n")))
        arguments = ("rev-parse", "--verify", "--end-of-options", f"{reference}^{{tree}}")
        self._tree = self._git(*arguments, trouble=f"git knows no revision `{reference}`").strip()

    def copy_to(self, folder: Path) -> None:
        """Write out the files that a calculus can be made of. The checkout is left as it is."""
        blobs = {}
        for entry in self._git("ls-tree", "-rz", self._tree.decode()).split(b"\0")[:-1]:
            details, _, name = entry.partition(b"\t")
            mode, _, blob = details.split()
            path = Path(os.fsdecode(name))
            is_source = path.suffix.lower() in _SUFFIXES
            if mode in _REGULAR_FILES and is_source and ".." not in path.parts:
                blobs[folder / path] = blob
        batch = self._git("cat-file", "--batch", given=b"".join(b + b"\n" for b in blobs.values()))
        position = 0
        for path in blobs:
            start = batch.index(b"\n", position) + 1
            end = start + int(batch[position:start].split()[2])
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(batch[start:end])
            position = end + 1

    def counterpart(self, path: Path, folder: Path) -> Path | None:
        """Where a file of the checkout is in the copy, or None if it is outside the checkout."""
        path, root = path.resolve(), self.root.resolve()
        return folder / path.relative_to(root) if path.is_relative_to(root) else None

    def _git(self, *arguments: str, given: bytes = b"", trouble: str = "git failed") -> bytes:
        try:
            done = subprocess.run(
                ["git", *arguments], cwd=self.root, input=given, capture_output=True
            )
        except FileNotFoundError:
            raise RefuteError("`--against` needs git, which is not installed") from None
        if done.returncode:
            raise RefuteError(trouble, hint=done.stderr.decode(errors="replace").strip() or None)
        return done.stdout
