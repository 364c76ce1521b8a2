"""The compiled engine, against the reference interpreter."""

import ast
from collections import Counter
from itertools import islice
from random import Random

import pytest
from support import ROOT, attempts, calculus_named

from refute.check.asking.goals import query
from refute.compiled import engine_of, source_of
from refute.core.calculus import Status
from refute.core.errors import RefuteError
from refute.core.logic import And, Call, Meta, free_metas
from refute.core.terms import close_scope, deep_stack, make_name, size
from refute.elaborate import read_goal
from refute.notation import show_term
from refute.project import Library
from refute.reference import Interpreter
from refute.search.cases import Judge
from refute.search.claims import Claim

YES, NO, UNKNOWN = Status.YES, Status.NO, Status.UNKNOWN
CASES = 30
FUEL = 10_000

JUDGMENTS = [
    (name, judgment)
    for name in ("stlc", "subtyping", "lambda_i", "manual")
    for judgment in calculus_named(name).judgments
    if judgment != "declarative"
]


def random_term(syntax, sort, random, depth, bound=()):
    """A term from the grammar alone. Few names and integers, so that they often coincide."""
    if syntax.sorts[sort].kind == "integer":
        return random.randint(-1, 2)
    if syntax.sorts[sort].kind == "name":
        visible = [name for name in bound if syntax.sort_of(name) == sort]
        return random.choice([*islice(syntax.names(sort), 2), *visible * 3])
    productions = syntax.by_sort[sort]
    if depth <= 0:
        least = min(syntax.least_size[p.tag] for p in productions)
        productions = [p for p in productions if syntax.least_size[p.tag] == least]
    production = random.choice(productions)
    children = []
    for child in production.children:
        names = [make_name(s, f"b{len(bound) + i}") for i, s in enumerate(child.binder_sorts)]
        term = random_term(syntax, child.sort, random, depth - 1, (*bound, *names))
        for name in reversed(names):
            term = close_scope(name, term)
        children.append(term)
    return (production.tag, *children)


def mutated(syntax, term, random):
    """The term with one subterm replaced: a near miss, more often than not."""
    if type(term) is tuple and term[0] not in syntax.productions:
        return (term[0], mutated(syntax, term[1], random) if type(term[1]) is tuple else term[1])
    inner = [i for i, c in enumerate(term) if type(c) is tuple] if type(term) is tuple else []
    if not inner or random.random() < 0.3:
        return random_term(syntax, syntax.sort_of(term), random, 1)
    i = random.choice(inner)
    return (*term[:i], mutated(syntax, term[i], random), *term[i + 1 :])


def argument_lists(calculus, call):
    """Arguments for which the judgment holds, near misses of those, and arbitrary ones."""
    syntax, random = calculus.syntax, Random(0)
    judge = Judge(calculus, Claim((call,), And(())))
    derived = (
        syntax.presentable(tuple(values[meta] for meta in call.args))
        for case, built in attempts(judge, batches=20, size=7)
        for values in judge.instances(case, built)[:1]
    )
    for args in list(islice((a for a in derived if sum(map(size, a)) < 40), CASES)):
        yield args
        i = random.randrange(len(args))
        yield (*args[:i], mutated(syntax, args[i], random), *args[i + 1 :])
    for _ in range(CASES):
        yield tuple(random_term(syntax, m.sort, random, random.randint(0, 3)) for m in call.args)


@pytest.mark.parametrize(("name", "judgment_name"), JUDGMENTS)
def test_the_engines_agree(name, judgment_name):
    calculus = calculus_named(name)
    judgment = calculus.judgments[judgment_name]
    metas = tuple(Meta(f"m{i}", sort) for i, sort in enumerate(judgment.sorts))
    call, interpreter = Call(judgment.name, metas), Interpreter(calculus, FUEL)
    seen = Counter()
    with deep_stack():
        cases = list(argument_lists(calculus, call))
        for mode in dict.fromkeys((*judgment.modes, tuple(range(len(metas))))):
            given = [metas[i] for i in mode]
            wanted = [meta for meta in metas if meta not in given]
            query = engine_of(calculus).query(call, given, wanted)
            for terms in dict.fromkeys(tuple(args[i] for i in mode) for args in cases):
                found, complete = query.answers(terms)
                outcome = interpreter.solve(call, dict(zip(given, terms, strict=True)))
                expected = {tuple(a.values[meta] for meta in wanted) for a in outcome.answers}
                where = [show_term(calculus, term) for term in terms]
                assert len(set(found)) == len(found), where
                if complete:
                    assert expected <= set(found), where
                if outcome.complete:
                    assert set(found) <= expected, where
                is_conclusive = (found or complete) and outcome.status is not UNKNOWN
                seen[outcome.status if is_conclusive else UNKNOWN] += 1
    assert seen[YES], seen
    assert seen[NO], seen
    assert seen[UNKNOWN] <= seen.total() // 5, seen


def answers(calculus, text):
    goal = read_goal(calculus, text)
    with deep_stack():
        found, complete = engine_of(calculus).query(goal, (), free_metas(goal)).answers(())
    assert complete
    return [tuple(show_term(calculus, term) for term in answer) for answer in found]


def variations(text):
    return Library().load_text((ROOT / "examples/stlc.rules").read_text("utf-8") + text)


def test_answers_that_differ_only_in_bound_names_are_one():
    calculus = variations(r"""
calculus twins extends simple

judgment pick  e picks e'  %out e'

  -------------- Left
  e1 e2 picks e1

  -------------- Right
  e1 e2 picks e2
""")[-1]
    assert len(answers(calculus, r"(\a:Int. \b:Int. a) (\b:Int. \a:Int. b) picks ?e")) == 1
    assert len(answers(calculus, r"(\a:Int. \b:Int. a) (\b:Int. \a:Int. a) picks ?e")) == 2
    assert len(answers(calculus, r"(\a:Int. c) (\a:Int. d) picks ?e")) == 2


def test_substitution_does_not_capture():
    calculus = calculus_named("stlc")
    redex = r"(\a:Int. \b:Int. a) (\c:Int. b)"
    assert answers(calculus, rf"{redex} --> \d:Int. \c:Int. b")
    assert not answers(calculus, rf"{redex} --> \b:Int. \c:Int. b")


def test_a_cached_answer_never_leaks_to_a_variation():
    simple, any_order, no_argument_step = variations("")
    goal = "(1 + 1) (2 + 2) --> ?e"
    for _ in range(2):
        assert answers(simple, goal) == [("2 (2 + 2)",)]
        assert sorted(answers(any_order, goal)) == [("(1 + 1) 4",), ("2 (2 + 2)",)]
        assert answers(simple, "2 (2 + 2) --> ?e") == [("2 4",)]
        assert answers(no_argument_step, "2 (2 + 2) --> ?e") == []


def test_a_cached_answer_never_leaks_to_an_edited_calculus_of_the_same_name(trees_text):
    edited = trees_text.replace("~> node(u2, u1)", "~> node(u1, u2)")
    goal = "node(leaf, node(leaf, leaf)) ~> ?u"
    [before], [after] = Library().load_text(trees_text), Library().load_text(edited)
    assert answers(before, goal) == [("node(node(leaf, leaf), leaf)",)]
    assert answers(after, goal) == [("node(leaf, node(leaf, leaf))",)]


HOSTILE = """
calculus hostile

syntax
  names exec of import
  sort import self, None ::= exec | "WORD" | lambda(self) | class exec. self  %bind exec in self

judgment NAME  self ~> None  %out None

  -------------------- RULE
  WORD ~> lambda(WORD)

  self ~> None
  ------------------------------------ return
  class exec. self ~> class exec. None

judgment def  self <: None

  -------------------- raise
  self <: lambda(self)

  self <: self1    self1 <: None
  ------------------------------ yield
  self <: None
"""


@pytest.mark.parametrize(
    ("word", "name", "rule"),
    [
        ("CANARY", "rt", "CANARY"),
        ("$\\", "doubts", "import-CANARY"),
        ("#", "Var", "__import__"),
        ("$'+CANARY+'$", "print", "print"),
        ("$';CANARY;#", "found", "Ünï-cödé"),
        ("$%s{CANARY}\\n", "ﬁ", "ﬁ"),
    ],
)
def test_text_from_a_rules_file_never_becomes_code(word, name, rule):
    text = HOSTILE.replace("NAME", name).replace("RULE", rule).replace("WORD", word)
    [calculus] = Library().load_text(text)
    assert answers(calculus, f"{word} ~> ?None") == [(f"lambda({word})",)]
    assert answers(calculus, f"class a. {word} ~> class b. lambda({word})")
    assert answers(calculus, f"{word} <: lambda(lambda({word}))")
    tree = ast.parse(source_of(calculus))
    names = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
    names |= {node.attr for node in ast.walk(tree) if isinstance(node, ast.Attribute)}
    assert names
    assert not names & {"CANARY", "exec", "print", "__import__"}


@pytest.mark.parametrize("rule", ["');CANARY();('", '"""', "{CANARY}\\"])
def test_a_rule_name_that_is_code_is_refused(rule):
    with pytest.raises(RefuteError, match="cannot be the name of a rule"):
        Library().load_text(HOSTILE.replace("RULE", rule))


def test_a_function_that_must_guess_can_still_be_checked(trees_text):
    text = "\nfunction other  other(t) = u\n  other(leaf) = leaf\n  other(t) = node(u, u)\n"
    (calculus,) = Library().load_text(trees_text + text.replace("(u, u)", "(u, u)  if  u != t"))
    holds = {
        goal: query(calculus, goal, explain=False).status
        for goal in ("other(leaf) = leaf", "other(leaf) = node(leaf, leaf)")
    }
    assert list(holds.values()) == [Status.YES, Status.NO]


@pytest.mark.parametrize("frames", ["let x = [] in e", "[] | let x = F in e"])
def test_a_frame_with_a_binder_beside_its_hole_compiles(frames):
    (calculus,) = Library().load_text(
        f"""calculus lets
syntax
  names x, y of term
  sort term e ::= x | a | b | let x = e1 in e2  %bind x in e2
  frames F of term ::= {frames}
judgment step  e --> e'  %out e'
  ------------- Turn
  F[a] --> F[b]
"""
    )
    assert engine_of(calculus).procedure("step").is_closed
    assert query(calculus, "let y = a in y --> ?e").answers == ({"e": "let x = b in x"},)
