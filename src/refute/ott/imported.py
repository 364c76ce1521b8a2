"""Ott files as the elaborator takes them."""

from collections.abc import Collection, Mapping, Sequence

from refute.core.calculus import Calculus, Judgment
from refute.core.syntax import Syntax
from refute.ott.files import OttFile
from refute.ott.judgments import Judgments
from refute.ott.notation import Notation
from refute.ott.scan import scan


class Imported:
    def __init__(self, files: Sequence[OttFile]) -> None:
        self._notation = Notation(scan(files))
        self.syntax = self._notation.syntax

    def calculus(
        self, syntax: Syntax, stated: Mapping[str, Judgment | None], defined: Collection[str]
    ) -> Calculus:
        return Judgments(self._notation, syntax, stated, defined).calculus
