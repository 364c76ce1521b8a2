"""What a rule leaves unsaid because its binders are locally nameless."""

from dataclasses import replace

from refute.core.calculus import Rule
from refute.core.logic import Abs, Equal, Meta, NotIn, Subst, free_metas, walk
from refute.core.syntax import Syntax
from refute.notation.grammar.dots import has_dots
from refute.ott.notation import Notation


def nameless_sorts(notation: Notation) -> set[str]:
    return {
        root.sort
        for name, category in notation.document.categories.items()
        if "repr-locally-nameless" in category.homs and (root := notation.root_of(name))
    }


def with_fresh_binders(syntax: Syntax, nameless: set[str], rule: Rule) -> Rule:
    """Ott quantifies a binder cofinitely, so it is new for all that is never in its scope.

    That is how eta is written: from `a = b x` conclude `\\x. a --> b`, with no side condition.
    """
    items = (*rule.conclusion, *rule.premises)
    if has_dots(*items):
        return rule
    scopes = [part for part in walk(*items) if isinstance(part, Abs | Subst)]
    binders = [part.name for part in walk(*rule.conclusion) if isinstance(part, Abs)]
    equations = [free_metas(premise) for premise in rule.premises if isinstance(premise, Equal)]
    fresh = [
        NotIn(name, meta)
        for name in binders
        if isinstance(name, Meta) and name.sort in nameless
        for metas in equations
        if name in metas
        for meta in metas
        if meta != name and name.sort in syntax.reaches[meta.sort]
        if not any(scope.name == name and meta in free_metas(scope.body) for scope in scopes)
    ]
    unsaid = (each for each in dict.fromkeys(fresh) if each not in rule.premises)
    return replace(rule, premises=(*rule.premises, *unsaid))
