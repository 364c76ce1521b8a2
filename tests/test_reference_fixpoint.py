"""Random recursive rules over a finite sort, against their least model computed bottom up."""

from itertools import product
from random import Random

import pytest

from refute.compiled import INTERACTIVE, engine_of
from refute.core.calculus import Calculus, Judgment, Rule, Status
from refute.core.logic import Call, Const, Equal, Meta, Not
from refute.core.syntax import Production, Sort, Syntax, Terminal
from refute.core.terms import deep_stack
from refute.reference import Interpreter

NODES = [(tag,) for tag in "PQRS"]
METAS = [Meta(name, "node") for name in "abc"]
STRATA = [("p", "q"), ("r", "s", "t")]
SYNTAX = Syntax(
    {"node": Sort("node", "tree", ("a",))},
    {tag: Production(tag, "node", (Terminal(tag, False),)) for (tag,) in NODES},
    {},
)


def random_rule(random, name, lower, own):
    def pair(constants):
        return tuple(
            Const(random.choice(NODES)) if random.random() < constants else random.choice(METAS)
            for _ in range(2)
        )

    def premise():
        roll = random.random()
        if roll < 0.1:
            return Not(Equal(*pair(0.2)))
        if roll < 0.25 and lower:
            return Not(Call(random.choice(lower), pair(0.2)))
        return Call(random.choice(lower + own), pair(0.15))

    premises = tuple(premise() for _ in range(random.randrange(3)))
    return Rule(name, premises, pair(0.2 if premises else 0.9))


def random_calculus(random):
    judgments, lower = {}, ()
    for stratum in STRATA:
        for name in stratum:
            rules = tuple(random_rule(random, f"{name}{n}", lower, stratum) for n in range(4))
            outputs = random.choice([(), (1,), (1,)])
            judgments[name] = Judgment(name, "relation", (), ("node", "node"), outputs, rules)
        lower += stratum
    return Calculus("random", SYNTAX, judgments, {})


def least_model(calculus):
    facts = set()

    def values(patterns, env):
        return tuple(p.term if isinstance(p, Const) else env[p] for p in patterns)

    def holds(formula, env):
        match formula:
            case Not(body):
                return not holds(body, env)
            case Equal(left, right):
                return len(set(values((left, right), env))) == 1
            case Call(name, args):
                return (name, values(args, env)) in facts

    envs = [dict(zip(METAS, nodes, strict=True)) for nodes in product(NODES, repeat=len(METAS))]
    for stratum in STRATA:
        before = None
        while before != len(facts):
            before = len(facts)
            facts |= {
                (name, values(rule.conclusion, env))
                for name in stratum
                for rule in calculus.judgments[name].rules
                for env in envs
                if all(holds(premise, env) for premise in rule.premises)
            }
    return facts


@pytest.mark.parametrize("seed", range(12))
def test_the_reference_finds_exactly_the_least_model(seed):
    calculus = random_calculus(random := Random(seed))
    facts, interpreter, (a, b, _) = least_model(calculus), Interpreter(calculus), METAS
    for name in calculus.judgments:
        outcome = interpreter.solve(goal := Call(name, (a, b)))
        found = {(name, (answer.values[a], answer.values[b])) for answer in outcome.answers}
        assert (found, outcome.complete) == ({fact for fact in facts if fact[0] == name}, True)
        for answer in outcome.answers:
            for part in answer.derivations[0].walk():
                if part.judgment:
                    assert (part.judgment, tuple(arg.term for arg in part.formula.args)) in facts
        pair = (random.choice(NODES), random.choice(NODES))
        status = interpreter.holds(goal, {a: pair[0], b: pair[1]})
        assert status is (Status.YES if (name, pair) in facts else Status.NO)


@pytest.mark.parametrize("seed", range(40))
def test_the_compiled_rules_find_exactly_the_least_model(seed):
    calculus = random_calculus(Random(seed))
    facts, (a, b, _) = least_model(calculus), METAS
    for name in calculus.judgments:
        with deep_stack():
            query = engine_of(calculus).query(Call(name, (a, b)), (), (a, b))
            found, is_complete = query.answers((), INTERACTIVE)
        assert {(name, pair) for pair in found} == {fact for fact in facts if fact[0] == name}
        assert is_complete
