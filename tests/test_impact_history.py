"""`refute impact` finds the old version wherever it was, and notices what is gone."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from refute.cli import main

QUICK = ("--cases", "20", "--engine", "random", "-j", "1")
OTHER = "calculus other\n\nsyntax\n  sort s ::= a\n\njudgment ok  ok s\n\n  --- A\n  ok a\n"
OTHER += "\nexample fine\n  ok a\n"
EDITED = [("trees", "rule", "Never", "changed")]
DELETED = [("other", "calculus", "other", "removed"), ("other", "theorem", "fine", "removed")]


def git(*words):
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
    subprocess.run(["git", *identity, *words], check=True, capture_output=True)


def commit():
    git("add", ".")
    git("commit", "-m", "rules")


def put(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text)


def edit(name):
    put(name, Path(name).read_text().replace("never node(t, u)", "never node(u, t)"))


@pytest.fixture
def impact(capsys, tmp_path, monkeypatch):
    (tmp_path / "repo").mkdir()
    monkeypatch.chdir(tmp_path / "repo")
    git("init")

    def run(*words, status=0):
        words = words if words[1:] else ("--against", "HEAD", *words)
        assert main(["impact", *words, *QUICK, "--json"]) == status
        changes = json.loads(capsys.readouterr().out or '{"changes": []}')["changes"]
        return [(c["calculus"], c["subject"], c["name"], c["kind"]) for c in changes]

    return run


def test_a_flipped_expectation_is_a_change_and_is_rechecked(impact, trees_text):
    put("old.rules", trees_text)
    put("new.rules", trees_text.replace("  %expect false", ""))
    flipped = [("trees", "theorem", "symmetric", "changed")]
    assert impact("old.rules", "new.rules", status=1) == flipped
    assert impact("new.rules", "old.rules") == flipped


def test_so_is_the_expectation_of_a_variation(impact, trees_text):
    put("spec/trees.rules", trees_text)
    put("spec/child.rules", "calculus child extends trees\n")
    commit()
    put("spec/child.rules", "calculus child extends trees\n\nexpect false involution\n")
    assert impact(status=1) == [("child", "theorem", "involution", "changed")]


def test_a_deleted_calculus_in_two_files(impact, trees_text):
    put("old.rules", trees_text + OTHER)
    put("new.rules", trees_text)
    assert impact("old.rules", "new.rules", "--html", "page.html") == DELETED
    assert "calculus other: removed" in Path("page.html").read_text()
    assert impact("old.rules", "new.rules:trees") == []


@pytest.mark.parametrize("target", ["", ".", "spec", "spec/other.rules", "other", "spec:other"])
def test_a_deleted_file(impact, trees_text, target):
    put("spec/trees.rules", trees_text)
    put("spec/other.rules", OTHER)
    commit()
    put("spec/other.rules", OTHER.replace("calculus", "calculs"))
    impact(*filter(None, [target]), status=2)
    os.remove("spec/other.rules")
    assert impact(*filter(None, [target])) == DELETED
    assert impact("trees") == []
    impact("missing.rules", status=2)


def test_a_deleted_project(impact):
    put("spec/other.rules", OTHER)
    commit()
    shutil.rmtree("spec")
    assert impact() == DELETED


def test_a_calculus_that_moved_to_another_file_is_not_deleted(impact, trees_text):
    put("spec/trees.rules", trees_text + OTHER)
    commit()
    put("spec/trees.rules", trees_text)
    put("spec/other.rules", OTHER)
    assert impact() == impact("spec/trees.rules") == impact("spec/other.rules") == []


@pytest.mark.parametrize(
    ("moved", "file", "target"),
    [
        (("p/spec/a.rules", "b.rules"), "b.rules", "b.rules"),
        (("p", "q"), "q/spec/a.rules", "q"),
    ],
)
def test_after_git_mv(impact, trees_text, moved, file, target):
    put("p/spec/a.rules", trees_text + OTHER)
    put("unrelated.rules", trees_text.replace("M-Leaf\n  leaf ~> leaf", "M-Leaf\n  t ~> t"))
    commit()
    git("mv", *moved)
    assert impact(target) == []
    put(file, trees_text)
    edit(file)
    assert impact(target) == EDITED + DELETED


def test_after_git_mv_of_an_ott_file(impact):
    text = "grammar\nt :: t_ ::=\n | a :: :: a\n\ndefns\nJ :: '' ::=\n\n"
    put("a.ott", text + "defn\nok t :: :: ok :: '' by\n\n--- :: A\nok a\n")
    commit()
    git("mv", "a.ott", "b.ott")
    assert impact("b.ott") == []


@pytest.mark.parametrize(
    ("link", "leads", "target"),
    [
        ("spec/a.rules", "../real/a.rules", "."),
        ("spec/a.rules", "{here}/real/a.rules", "trees"),
        ("spec", "real", "."),
        ("../outside.rules", "repo/real/a.rules", "../outside.rules"),
        ("../outside", "repo/real", "../outside"),
    ],
)
def test_behind_a_link(impact, trees_text, link, leads, target):
    put("real/a.rules", trees_text)
    Path(link).parent.mkdir(exist_ok=True)
    os.symlink(leads.format(here=Path.cwd()), link)
    commit()
    assert impact(target) == []
    edit("real/a.rules")
    assert impact(target) == EDITED


def test_a_link_that_now_leads_elsewhere(impact, trees_text):
    for name in ("v1.txt", "v2.txt"):
        put(name, trees_text)
    edit("v2.txt")
    os.symlink("v1.txt", "current.rules")
    commit()
    os.remove("current.rules")
    os.symlink("v2.txt", "current.rules")
    assert impact("current.rules") == EDITED


def test_in_the_hook_of_a_worktree(impact, trees_text, monkeypatch):
    put("spec/a.rules", trees_text)
    commit()
    git("worktree", "add", "../work")
    monkeypatch.setenv("GIT_DIR", os.path.abspath(".git/worktrees/work"))
    monkeypatch.chdir("../work")
    edit("spec/a.rules")
    assert impact() == impact("spec/a.rules") == EDITED


@pytest.mark.parametrize("told", [{}, {"GIT_WORK_TREE": "."}])
def test_a_repository_that_only_the_environment_names(impact, trees_text, monkeypatch, told):
    put("spec/a.rules", trees_text)
    commit()
    os.rename(".git", "../apart")
    for name, value in {"GIT_DIR": "../apart", **told}.items():
        monkeypatch.setenv(name, value)
    edit("spec/a.rules")
    assert impact() == EDITED
