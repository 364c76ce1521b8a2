"""Other texts for the same calculus, and theorems that must be true of it."""

from dataclasses import replace

from refute.core.calculus import is_imported
from refute.core.logic import (
    Apply,
    Arith,
    Call,
    Equal,
    Not,
    NotIn,
    binders_in,
    free_metas,
    walk,
)
from refute.elaborate.dots.families import renamed
from refute.notation import show_calculus, show_formula


def written_rules(calculus):
    for name, judgment in calculus.judgments.items():
        if judgment.kind == "relation" and not is_imported(name):
            yield from ((judgment, rule) for rule in judgment.rules)


def restated(calculus, judgment, rule, name):
    """A rule as a theorem. That its calls have results, which a rule leaves unsaid, is said."""
    written = rule.written or rule
    inputs = [written.conclusion[n] for n in judgment.inputs]
    hypotheses = list(written.premises)
    for arg in written.conclusion:
        if any(isinstance(part, Apply | Arith) for part in walk(arg)):
            hypotheses.append(Equal(arg, arg))
    # A theorem shares the variable convention only for the binders of its conclusion.
    fresh = [meta for meta in rule.fresh if meta in written.metas]
    for meta in fresh:
        if meta not in binders_in(*written.conclusion) or meta in free_metas(*written.premises):
            if _only_scopes(meta, written):
                continue
            hypotheses += [NotIn(meta, arg) for arg in inputs]
            hypotheses += [Not(Equal(meta, m)) for m in fresh if m != meta and m.sort == meta.sort]
    conclusion = Call(judgment.name, written.conclusion, by_definition=True)
    lines = [*(show_formula(calculus, each) for each in hypotheses), "==="]
    lines.append(show_formula(calculus, conclusion))
    return f"theorem {name}\n" + "".join(f"  {line}\n" for line in lines)


def _only_scopes(meta, rule):
    """Whether the conclusion binds it, and no premise could give it a value."""
    return meta in binders_in(*rule.conclusion) and not any(
        isinstance(part, Equal | Call) and meta in free_metas(*_found_by(part))
        for part in walk(*rule.premises)
    )


def _found_by(atom):
    if isinstance(atom, Equal):
        return atom.left, atom.right
    return atom.args if " in " in atom.judgment else atom.args[-1:]


def reshuffled(calculus, random):
    """Its text, with other names for metavariables, and rules and premises in another order."""
    judgments = dict(calculus.judgments)
    for name, judgment in calculus.judgments.items():
        if judgment.kind in ("relation", "function") and not is_imported(name):
            rules = [_varied(calculus.syntax, r.written or r, random) for r in judgment.rules]
            if judgment.kind == "relation":
                random.shuffle(rules)
            judgments[name] = replace(judgment, rules=tuple(rules))
    return show_calculus(replace(calculus, judgments=judgments))


def _varied(syntax, rule, random):
    numbers, names = random.sample(range(100, 400), 300), {}

    def respelt(meta):
        if meta.name in syntax.indices:
            return meta
        if meta.name not in names:
            owner = syntax.root_of(meta.name)
            root = next(word for word, root in syntax.roots.items() if root == owner)
            is_member = syntax.indices and syntax.member(meta.name)
            names[meta.name] = f"{meta.name}'" if is_member else f"{root}_{numbers.pop()}x"
        return replace(meta, name=names[meta.name])

    premises = [renamed(premise, respelt) for premise in rule.premises]
    conclusion = tuple(renamed(pattern, respelt) for pattern in rule.conclusion)
    return replace(
        rule,
        premises=tuple(random.sample(premises, len(premises))),
        conclusion=conclusion,
        arbitrary=tuple(names[name] for name in rule.arbitrary),
    )
