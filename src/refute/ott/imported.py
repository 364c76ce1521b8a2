"""Ott files as the elaborator takes them."""

from collections.abc import Mapping, Sequence

from refute.core.calculus import Gap, Judgment
from refute.core.syntax import Syntax
from refute.ott.files import OttFile
from refute.ott.judgments import Judgments
from refute.ott.notation import Notation
from refute.ott.scan import scan


class Imported:
    def __init__(self, files: Sequence[OttFile]) -> None:
        self._notation = Notation(scan(files))
        self.syntax = self._notation.syntax

    def judgments(
        self, syntax: Syntax, stated: Mapping[str, Judgment | None]
    ) -> tuple[Mapping[str, Judgment], tuple[Gap, ...]]:
        found = Judgments(self._notation, syntax, stated).found
        return found, tuple(self._notation.left_out.values())
