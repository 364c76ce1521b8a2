"""The pages about the papers say what the bundled theorems say."""

import re
from functools import cache

import pytest
from support import ROOT

from refute.check.explain import confirm
from refute.core.terms import deep_stack
from refute.elaborate import read_term
from refute.project import Library
from refute.search.claims import claims_of


def rows(path):
    """The rows that name a calculus and a theorem in their second and third cells."""
    for line in path.read_text("utf-8").splitlines():
        cells = [cell.strip().replace("\\|", "|") for cell in re.split(r"(?<!\\)\|", line)[1:-1]]
        if len(cells) >= 4 and all(re.fullmatch(r"`[\w']+`", cell) for cell in cells[1:3]):
            yield cells[0], cells[1].strip("`"), cells[2].strip("`"), *cells[3:]


@cache
def bundled():
    library = Library()
    return {name: library.one(name) for name in library.bundled_names()}


def theorems():
    return {
        (name, theorem.name): theorem
        for name, calculus in bundled().items()
        for theorem in calculus.theorems.values()
    }


ERRATA = list(rows(ROOT / "docs/errata.md"))


def test_each_theorem_is_listed_with_its_claim_and_verdict():
    listed = {
        (calculus, theorem): (claim, verdict)
        for page in (ROOT / "docs/papers").glob("*.md")
        for claim, calculus, theorem, verdict in rows(page)
    }
    stated = {key: theorem for key, theorem in theorems().items() if not theorem.is_example}
    assert set(listed) - set(theorems()) == set()
    assert set(stated) - set(listed) == set()
    for key, theorem in stated.items():
        claim, verdict = listed[key]
        assert verdict == ("passed" if theorem.expected else "refuted"), key
        assert set(re.findall(r"\d+(?:\.\d+)?", theorem.cite or "")[:1]) <= set(
            re.findall(r"\d+(?:\.\d+)?", claim)
        ), key


def test_each_false_claim_is_on_the_errata_page():
    false = {key for key, theorem in theorems().items() if not theorem.expected}
    assert {(calculus, theorem) for _, calculus, theorem, *_ in ERRATA} == false


@pytest.mark.parametrize("row", ERRATA, ids=[f"{row[1]}-{row[2]}" for row in ERRATA])
def test_each_counterexample_on_the_errata_page_is_one(row):
    _, name, theorem, _, counterexample, _ = row
    calculus, written = bundled()[name], dict(re.findall(r"`(\S+) = (.+?)`", counterexample))

    def is_refuted(claim):
        metas = [meta for meta in claim.metas if meta.name in written]
        values = {meta: read_term(calculus, written[meta.name], meta.sort) for meta in metas}
        return confirm(calculus, claim.hypotheses, claim.conclusion, values)

    with deep_stack():
        assert any(map(is_refuted, claims_of(calculus, calculus.theorems[theorem])))
