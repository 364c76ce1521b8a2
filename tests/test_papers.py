"""The pages about the papers say what the bundled theorems and the commands say."""

import re
import shlex
import tomllib
from functools import cache

import pytest
from support import ROOT

from refute.check.evidence.explain import confirm
from refute.cli import main
from refute.core.terms import deep_stack
from refute.elaborate import read_term
from refute.project import Library
from refute.search.claims import claims_of

PAPERS = ("merge", "fiplus", "gradual", "sums", "specialization")
PAGES = [ROOT / "docs/errata.md", *sorted((ROOT / "docs/papers").glob("*.md"))]
NAME = r"`([\w']+)`"
NUMBER = r"(?:[AB]\.)?\d+(?:\.\d+)*"
# False claims that have no row, and the row that stands for each.
SHOWN_BY = {
    ("ml_records", "damas_milner_coherence"): ("ml_kinded", "damas_milner_coherence"),
    ("ml_unboxed", "damas_milner_coherence"): ("ml_kinded", "damas_milner_coherence"),
    **{
        (name, "soundness"): (name, "soundness_general")
        for name in ("ml_records_as_printed", "ml_records_any_attribute")
    },
    **{
        ("sums_binary", name): ("sums_binary", f"{name}_general")
        for name in ("shift_reset_meets_A", "shift_reset_meets_B")
    },
}


def tables(column):
    """The rows of every table with this column, by their headings."""
    for page in PAGES:
        for table in re.findall(r"(?:^\|.*\n)+", page.read_text("utf-8"), re.M):
            headings, _, *rows = (
                [cell.strip().replace("\\|", "|") for cell in re.split(r"(?<!\\)\|", line)[1:-1]]
                for line in table.splitlines()
            )
            if column in headings:
                yield from (dict(zip(headings, row, strict=True)) for row in rows)


def by_theorem(column):
    return {
        (row["calculus"].strip("`"), row["theorem"].strip("`")): row[column]
        for row in tables(column)
    }


@cache
def bundled():
    library = Library()
    return {name: library.one(name) for name in library.bundled_names()}


PASSING = {
    row["calculus"].strip("`"): row["claims that pass"] for row in tables("claims that pass")
}
VERDICTS = by_theorem("verdict")
COUNTEREXAMPLES = by_theorem("counterexample")


def numbers(cell):
    """The claims that a cell lists, by number, by range, or as those of another calculus."""
    listed = set(re.findall(NUMBER, re.sub(NAME, "", cell)))
    for first, last in re.findall(f"({NUMBER}) to ({NUMBER})", cell):
        section, dot, start = first.rpartition(".")
        listed |= {f"{section}{dot}{n}" for n in range(int(start), int(last.rpartition(".")[2]))}
    return listed.union(*(numbers(PASSING[name]) for name in re.findall(NAME, cell)))


def test_each_calculus_lists_the_claims_that_pass():
    assert set(PASSING) <= set(bundled())
    for name, calculus in bundled().items():
        cited = {
            number
            for theorem in calculus.theorems.values()
            if theorem.expected and not theorem.is_example and (name, theorem.name) not in VERDICTS
            for number in re.findall(NUMBER, theorem.cite or "")[:1]
        }
        assert numbers(PASSING.get(name, "")) == cited, name


def test_a_theorem_that_is_listed_by_name_has_its_verdict():
    for (name, theorem), verdict in VERDICTS.items():
        assert verdict == ("passed" if bundled()[name].theorems[theorem].expected else "refuted")


def test_each_false_claim_has_a_counterexample_on_some_page():
    false = {
        (name, theorem.name)
        for name, calculus in bundled().items()
        for theorem in calculus.theorems.values()
        if not theorem.expected
    }
    shown = {SHOWN_BY.get(key, key) for key in false}
    assert shown - set(VERDICTS) <= set(COUNTEREXAMPLES) <= shown


@pytest.mark.parametrize(("name", "theorem"), COUNTEREXAMPLES)
def test_each_counterexample_on_a_page_is_one(name, theorem):
    calculus = bundled()[name]
    written = dict(re.findall(r"`(\S+) = (.+?)`", COUNTEREXAMPLES[name, theorem]))

    def is_refuted(claim):
        metas = [meta for meta in claim.metas if meta.name in written]
        assert len(metas) == len(written)
        values = {meta: read_term(calculus, written[meta.name], meta.sort) for meta in metas}
        return confirm(calculus, claim.hypotheses, claim.conclusion, values)

    with deep_stack():
        assert any(map(is_refuted, claims_of(calculus, calculus.theorems[theorem])))


@pytest.mark.parametrize("paper", PAPERS)
def test_the_commands_on_a_page_print_what_it_says(paper, capsys):
    page = (ROOT / f"docs/papers/{paper}.md").read_text("utf-8")
    commands = re.findall(r"^    \$ refute (.*)\n((?:    [^$].*\n)+)", page, re.M)
    assert commands
    for command, shown in commands:
        assert main(shlex.split(command)) == 0
        printed = capsys.readouterr()
        parts = (re.escape(" ".join(part.split())) for part in shown.split("    ...\n"))
        assert re.match(".*".join(parts), " ".join(printed.out.split())), command
        assert printed.err == ""


def test_the_wheel_has_the_python_of_every_bundled_calculus():
    build = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["hatch"]["build"]
    included = build["targets"]["wheel"]["force-include"]
    folders = {path.parent.name for path in (ROOT / "spec").glob("*/*.py")}
    assert folders
    assert all(included.get(f"spec/{name}") == f"refute_spec/{name}" for name in folders)
