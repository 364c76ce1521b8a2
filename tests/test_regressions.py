"""Saved counterexamples: from the command, pytest and the API."""

import json
import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import refute as api
from refute.check.jobs.runner import load_one
from refute.check.results import Counterexample, Settings, Verdict, blank_result
from refute.check.saved import regressions
from refute.check.saved.files import path_name
from refute.cli import main

QUICK = ("--cases", "60", "--engine", "random", "-j", "1")
FOLDER = Path("properties/regressions/trees")
CASE = "format 1\ncalculus trees\ntheorem symmetric\n\nt = node(leaf, node(leaf, leaf))\n"


@pytest.fixture
def refute(capsys, tmp_path, monkeypatch, trees_text):
    """Runs a command line in a project that holds `trees`."""
    monkeypatch.chdir(tmp_path)
    Path("spec").mkdir()
    Path("spec/trees.rules").write_text(trees_text)
    return lambda *words: (main(words), *capsys.readouterr())


def put(content, path=FOLDER / "one.case"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def checked(refute, *words):
    status, out, _ = refute("check", *QUICK, "--json", *words)
    data = json.loads(out)
    return status, {result["theorem"]: result for result in data["results"]}, data


def python(*words, **keywords):
    return subprocess.run([sys.executable, *words], capture_output=True, text=True, **keywords)


def test_a_lost_side_condition_from_impact_to_a_regression_test(refute, monkeypatch):
    assert refute("init", "new")[0] == 0
    monkeypatch.chdir("new")
    who = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for words in (["init"], ["add", "."], [*who, "commit", "--no-gpg-sign", "-m", "Start"]):
        subprocess.run(["git", *words], check=True, capture_output=True)
    rules = Path("spec/arith.rules")
    sound = rules.read_text()
    rules.write_text(sound.replace("  i != 0\n", ""))

    status, out, _ = refute("impact", "--against", "HEAD", *QUICK, "--save", "--json")
    assert status == 1
    assert [result["theorem"] for result in json.loads(out)["broken"]] == ["determinism"]
    (file,) = Path("properties/regressions/arith").glob("determinism-*.case")
    assert file.as_posix() in json.loads(out)["saved"]
    assert "e = iszero(0)\n" in file.read_text()
    for flags, engine in [((), "regression"), (("--no-regressions",), "random")]:
        out = refute("impact", "--against", "HEAD", *QUICK, "--json", *flags)[1]
        assert json.loads(out)["broken"][0]["engine"] == engine

    test = ("-m", "pytest", "--refute-cases", "60", "-k", "determinism")
    failed = python(*test)
    assert failed.returncode == 1
    assert f"replayed from {file.as_posix()}" in failed.stdout
    rules.write_text(sound)
    passed = python(*test)
    assert (passed.returncode, "1 passed" in passed.stdout) == (0, True)
    assert file.exists()


def test_a_counterexample_is_saved_once_and_tried_first(refute):
    _, found, data = checked(refute, "--save")
    assert data["saved"] == [path.as_posix() for path in FOLDER.iterdir()] != []
    _, again, data = checked(refute, "--save")
    assert (again["symmetric"]["engine"], data["saved"]) == ("regression", [])
    assert again["symmetric"]["counterexample"] == found["symmetric"]["counterexample"]
    _, searched, data = checked(refute, "--save", "--no-regressions")
    assert (searched["symmetric"]["engine"], data["saved"]) == ("random", [])


def test_cases_that_differ_only_in_names_share_a_file(refute):
    refute("init")
    calculus = load_one("arith")
    theorem = calculus.theorems["determinism"]
    refuted = replace(blank_result(calculus, theorem, Settings()), verdict=Verdict.REFUTED)

    def is_new(term):
        found = Counterexample({"e": term, "e1": "0", "e2": "1"})
        return bool(regressions.save(calculus, theorem, replace(refuted, counterexample=found)))

    terms = ["let x := y in x + y", "let y := x1 in y + x1", "let x := y in x + y1"]
    assert list(map(is_new, terms)) == [True, False, True]


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (CASE.replace("node(leaf, leaf)", "branch"), "the value of `t` does not parse"),
        (CASE.replace("format 1", "format 2"), "it is in format 2"),
        (CASE.replace("symmetric", "gone"), "has no theorem `gone`"),
        (CASE.replace("trees", "shrubs"), "it is for `shrubs`"),
        (CASE.replace("t =", "s ="), "needs a value for `t`"),
        (CASE + "t = leaf\n", "`t` is given twice"),
        (CASE + "<<<<<<< HEAD\n", "expected `METAVARIABLE = TERM`"),
        (b"format 1\n\xff", "not UTF-8"),
        ("", "it gives no values"),
    ],
)
def test_a_stale_file_is_reported_and_kept_and_stops_nothing(refute, content, reason):
    stale, good = put(content, FOLDER / "a.case"), put(CASE, FOLDER / "b.case")
    before = stale.read_bytes()
    status, results, data = checked(refute, "--save", "--theorem", "symmetric")
    assert (status, results["symmetric"]["regression"]) == (0, good.as_posix())
    assert [(s["file"], reason in s["reason"]) for s in data["stale"]] == [(stale.as_posix(), True)]
    assert reason in refute("check", *QUICK, "--theorem", "symmetric")[1]
    assert stale.read_bytes() == before


def test_the_files_of_a_calculus_that_is_gone_are_reported(refute):
    path = put(CASE, FOLDER.with_name("shrubs") / "one.case")
    status, _, data = checked(refute)
    assert (status, [each["file"] for each in data["stale"]]) == (0, [path.as_posix()])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_is_replayed(refute, encoding):
    put(CASE.replace("\n", "\r\n").encode(encoding))
    assert checked(refute, "--theorem", "symmetric")[1]["symmetric"]["engine"] == "regression"


def test_a_case_that_no_longer_fails_leaves_the_search_to_run(refute):
    put(CASE.replace("symmetric", "involution"))
    result = checked(refute)[1]["involution"]
    assert (result["verdict"], result["replayed"], result["engine"]) == ("passed", 1, "random")


def test_a_variation_replays_its_ancestors(refute):
    path = put(CASE)
    put("calculus child extends trees\n\ncalculus heir extends child\n", Path("spec/more.rules"))
    assert checked(refute, "heir")[1]["symmetric"]["regression"] == path.as_posix()


def test_a_file_outside_any_project_saves_beside_itself(refute, tmp_path_factory, trees_text):
    file = put(trees_text, tmp_path_factory.mktemp("loose") / "trees.rules")
    checked(refute, str(file), "--save")
    assert len(list((file.parent / FOLDER).iterdir())) == 1
    assert not FOLDER.exists()
    assert checked(refute, str(file))[1]["symmetric"]["engine"] == "regression"


def test_an_installed_calculus_replays_its_own_and_saves_in_the_project(tmp_path, trees_text):
    package, project = tmp_path / "site/refute", tmp_path / "project"
    shutil.copytree(Path(api.__file__).parent, package)
    flat = "\ntheorem flat\n  t ~> u\n  ======\n  u = leaf\n"
    put(trees_text + flat, package / "bundled/spec/trees.rules")
    own = put(CASE, package / "bundled" / FOLDER / "one.case")
    (project / "spec").mkdir(parents=True)
    command = ("-m", "refute", "check", "trees", *QUICK, "--save", "--json")
    environment = os.environ | {"PYTHONPATH": str(package.parent)}
    for engine in ("random", "regression"):
        results = json.loads(python(*command, cwd=project, env=environment).stdout)["results"]
        assert [result["engine"] for result in results] == ["random", "regression", engine]
    assert [path.name[:5] for path in (project / FOLDER).iterdir()] == ["flat-"]
    assert "inside the installed package" in python(*command, cwd=package, env=environment).stderr
    assert list(package.rglob("*.case")) == [own]


def test_a_folder_that_cannot_be_made_is_refused_before_the_search(refute):
    put("", Path("properties"))
    status, out, err = refute("check", "--save")
    assert (status, out, "Not a directory" in err) == (2, "", True)


@pytest.mark.parametrize("name", ["../up", "a/b", "a\\b", "..", "", "NUL", "x'", "λ" * 300])
def test_names_are_safe_as_paths(name):
    safe = path_name(name)
    assert 0 < len(safe.encode()) < 200
    assert not set(safe) & set("./\\'")
    assert safe != "NUL"


@pytest.mark.usefixtures("refute")
def test_the_api_saves_and_replays():
    trees = api.load("trees")
    assert trees.check("symmetric", cases=60, save=True).engine != "regression"
    assert trees.check("symmetric").engine == "regression"
    assert trees.check("symmetric", cases=60, regressions=False).engine != "regression"


@pytest.mark.usefixtures("refute")
def test_pytest_workers_that_find_the_same_case_save_one_file():
    test = ("-m", "pytest", "spec", "-k", "symmetric", "--refute-cases", "60")
    each = ("--dist", "each", "--tx", "2*popen", "--refute-save", "--refute-no-regressions")
    assert "2 passed" in python(*test, *each).stdout
    assert len(list(FOLDER.iterdir())) == 1
    put(CASE.replace("leaf", "twig"), FOLDER / "a.case")
    put("format 9\n", FOLDER / "b.case")
    done = python(*test, "-W", "error::UserWarning")
    assert (done.returncode, "1 passed, 1 deselected, 2 warnings" in done.stdout) == (0, True)
