"""Which edits the rules of a step appear to make, for the kernel's distance between terms."""

from collections.abc import Iterable

from refute import kernel
from refute.compiled.encoding import Encoding
from refute.core.calculus import Judgment
from refute.core.logic import Abs, Const, Formula, Meta, Node, Pattern, Subst, parts_of, walk
from refute.core.terms import subterms


def edits_of(encoding: Encoding, judgments: Iterable[Judgment]) -> list[int]:
    """A word for each tag. Counting on other edits would lead to dead ends."""
    edits = [0] * (kernel.FIRST_TAG + len(encoding.syntax.productions))

    def mark(tags: Iterable[str], edit: int) -> None:
        for tag in tags:
            edits[encoding.tags[tag]] |= edit

    for judgment in judgments:
        for rule in judgment.rules:
            before = [p for i in judgment.inputs if isinstance(p := rule.conclusion[i], Node)]
            tags = {pattern.tag for pattern in before}
            for after in (rule.conclusion[i] for i in judgment.outputs):
                if isinstance(after, Meta):
                    mark(_tags_in(*before), kernel.IS_DROPPED)
                is_congruence = isinstance(after, Node) and after.tag in tags
                mark(_tags_in(*parts_of(after) if is_congruence else [after]), kernel.IS_BUILT)
            if any(isinstance(part, Subst) for part in walk(*rule.conclusion, *rule.premises)):
                for pattern in before:
                    for position, arg in enumerate(pattern.args[: kernel.MOST_BINDING_PARTS]):
                        if any(isinstance(part, Abs) for part in walk(arg)):
                            mark([pattern.tag], kernel.BINDS_FIRST << position)
    return edits


def _tags_in(*patterns: Pattern | Formula) -> set[str]:
    parts = list(walk(*patterns))
    constants = [t for part in parts if isinstance(part, Const) for t in subterms(part.term)]
    tags = {term[0] for term in constants if type(term) is tuple}
    return tags | {part.tag for part in parts if isinstance(part, Node)}
