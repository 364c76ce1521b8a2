"""A call that has no meaning."""

from dataclasses import dataclass

from refute.core.logic import Apply, Const, Subst, parts_of
from refute.core.terms import Term, size


@dataclass(frozen=True, slots=True)
class Flaw:
    """Something undefined, a function with several results, or a substitution with none."""

    call: Apply | Subst
    results: tuple[Term, ...] = ()

    @property
    def size(self) -> int:
        return sum(size(part.term) for part in parts_of(self.call) if isinstance(part, Const))
