"""Enumeration misses nothing within the bound that it claims, and nested quantifiers are safe."""

from functools import cache
from itertools import product
from pathlib import Path

import pytest

from refute.check.jobs.runner import load_one
from refute.check.results import Settings, Verdict
from refute.check.theorem import check_theorem
from refute.core.calculus import Status
from refute.core.logic import And
from refute.core.terms import SCOPE, Bound, deep_stack, size
from refute.project import Library
from refute.reference import Interpreter
from refute.search.cases import Judge
from refute.search.claims import claims_of
from refute.search.enumerate import Enumeration

PURE = r"""
calculus pure
syntax
  names x, y of term
  sort type A, B ::= Unit | A -> B  %right 10
  sort term e ::= x | unit | \x:A. e  %bind x in e | e1 e2  %left 20
  context G ::= empty | G, x:A

judgment typing  G |- e : A  %out A

  x:A in G
  --- Var
  G |- x : A

  --- Unit
  G |- unit : Unit

  G, x:A |- e : B
  --- Abs
  G |- \x:A. e : A -> B

  G |- e1 : A -> B    G |- e2 : A
  --- App
  G |- e1 e2 : B

theorem typed
  empty |- e : A
  ===
  e = e
"""


def closed_terms(syntax, sort, wanted):
    """Straight from the grammar, to compare with."""

    @cache
    def of(sort, nodes, depth):
        if syntax.sorts[sort].kind == "name":
            return [Bound(index) for index in range(depth)] if nodes == 0 else []
        found = []
        for production in syntax.by_sort[sort] if nodes else ():
            children = production.children
            for sizes in product(range(nodes), repeat=len(children)):
                if sum(sizes) == nodes - 1:
                    parts = [
                        [
                            (SCOPE, t) if c.binders else t
                            for t in of(c.sort, n, depth + len(c.binders))
                        ]
                        for c, n in zip(children, sizes, strict=True)
                    ]
                    found += [(production.tag, *each) for each in product(*parts)]
        return found

    return [term for nodes in range(wanted + 1) for term in of(sort, nodes, 0)]


def enumerated(calculus, theorem, work):
    (claim,) = claims_of(calculus, calculus.theorems[theorem])
    with deep_stack():
        search = Enumeration(Judge(calculus, claim), None, work)
        search.enumerator.counts.listed = met = []
        assert not any(search.run())
    return claim, search, met


def test_it_gives_exactly_the_well_typed_terms_smallest_first():
    (calculus,) = Library().load_text(PURE)
    claim, search, met = enumerated(calculus, "typed", 30_000)
    bound, (root,) = search.tally.size, search.judge.roots
    assert bound >= 7
    reference = Interpreter(calculus)
    everything = closed_terms(calculus.syntax, "term", 7)
    typed = {t for t in everything if reference.holds(claim.hypotheses[0], {root: t}) is Status.YES}
    assert {t for (t,) in met if size(t) <= 7} == typed
    assert [size(t) for (t,) in met] == sorted(size(t) for (t,) in met)
    assert len(set(met)) == len(met)
    judged = search.enumerator.seen.prints.filled
    assert judged < 1.2 * len(met), "cases should come from the hypotheses, not a filter"


def test_it_covers_every_triple_that_meets_two_hypotheses():
    calculus = load_one("lambda_i")
    claim, search, met = enumerated(calculus, "subtyping_transitive", 30_000)
    assert search.tally.size >= 7
    types, reference = closed_terms(calculus.syntax, "type", 5), Interpreter(calculus)
    expected = {
        case
        for case in product(types, repeat=3)
        if sum(map(size, case)) <= 7
        and reference.holds(And(claim.hypotheses), dict(zip(search.judge.roots, case, strict=True)))
        is Status.YES
    }
    assert {case for case in met if sum(map(size, case)) <= 7} == expected


def check(text, name="claim", **settings):
    calculus = Library().load_text(text)[-1]
    return check_theorem(calculus, calculus.theorems[name], Settings(**settings))


def test_a_height_is_claimed_only_when_it_is_covered():
    text = "calculus mine extends lambda_i"
    full = check(text, "subtyping_transitive", engines=("enumerate",), height=2)
    assert (full.verdict, full.height) == (Verdict.PASSED, 2)
    short = check(text, "subtyping_transitive", engines=("enumerate",), height=4, cases=1)
    assert short.height == 1


def test_integers_that_are_computed_with_are_never_called_covered(stlc_file):
    calculus = load_one(stlc_file)
    settings = Settings(cases=3, engines=("enumerate",))
    result = check_theorem(calculus, calculus.theorems["progress"], settings)
    assert (result.verdict, result.height, result.coverage[0].size) == (Verdict.PASSED, None, None)
    assert "integers among -1 to 2" in result.coverage[0].note


def test_a_finite_domain_passes_on_few_cases():
    text = "calculus c\nsyntax\n  sort bit b ::= on | off\ntheorem claim\n  b = on or b = off"
    result = check(text)
    assert (result.verdict, result.cases) == (Verdict.PASSED, 2)


def test_a_witness_settles_a_nested_quantifier():
    text = """calculus mine extends lambda_i
judgment disjoint_alg

  A1 *alg B1
  --- D-arr
  A1 -> A2 *alg B1 -> B2
"""
    assert check(text, "disjoint_alg_sound", cases=100).verdict is Verdict.REFUTED
    sound = check("calculus mine extends lambda_i", "disjoint_alg_complete", cases=100)
    assert (sound.verdict, sound.suspects) == (Verdict.PASSED, ())


@pytest.mark.parametrize("engine", ["random", "enumerate"])
def test_a_missing_witness_is_a_suspect_and_never_a_counterexample(engine):
    text = "calculus mine extends lambda_i\ndrop D-intarr"
    result = check(text, "disjoint_alg_complete", cases=20, engines=(engine,))
    assert result.verdict is not Verdict.REFUTED
    assert "Int" in result.suspects[0].values["A"]
    assert "no witness within" in result.suspects[0].bound


def test_a_case_that_only_outgrows_the_usual_size_is_no_suspect():
    fsub = Path(__file__).parent.parent / "benchmarks/planted/tuned/etna_fsub.rules"
    wide = "((all ^0. ^0 -> ^1) -> ^1) -> (all ^0. ^0 -> ^1)"
    term = r"/\Top. /\(all ^0. ^1). \^1. #0"
    for argument in ["(^0 -> ^0) -> (all ^0. ^1)", "(all ^0. ^1) -> (all ^0. ^1)", wide, wide]:
        term = rf"/\Top. ({term}) [{argument}]"
    theorem = (
        f"theorem piled_up\n  e = /\\Top. {term}\n  empty |- e : A    e --> e'\n  ===\n"
        "  exists B. empty |- e' : B  and  empty |- B <: A\n"
    )
    calculus = Library().load_text(f"{fsub.read_text()}\ncalculus own extends fsub\n{theorem}")[-1]
    result = check_theorem(calculus, calculus.theorems["piled_up"], Settings(cases=20))
    assert result.verdict != Verdict.REFUTED
    assert not result.suspects
