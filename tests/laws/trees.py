"""Random trees of a grammar, made without the engines' own generators."""

from itertools import islice

from refute.core.terms import SCOPE, Bound

INTEGERS = (0, 1, 2, -1)


def any_tree(syntax, sort, height, random, binders=()):
    """One no higher than this, or None. It has three free names of a sort at most."""
    kind = syntax.sorts[sort].kind
    if kind == "integer":
        return random.choice(INTEGERS)
    if kind == "name":
        bound = [Bound(index) for index, binder in enumerate(binders) if binder == sort]
        return random.choice([*islice(syntax.names(sort), 3), *bound, *bound])
    options = list(syntax.by_sort[sort]) if height > 0 else []
    for production in random.sample(options, len(options)):
        parts = []
        for child in production.children:
            inner = (*child.binder_sorts[::-1], *binders)
            part = any_tree(syntax, child.sort, height - 1, random, inner)
            if part is None:
                break
            for _ in child.binders:
                part = (SCOPE, part)
            parts.append(part)
        else:
            return syntax.in_order((production.tag, *parts))
    return None
