"""`refute run` with a program in a file, and with an evaluator."""

import json
from pathlib import Path

import pytest
from support import ROOT

from refute.cli import main

STLC = f"{ROOT}/examples/stlc.rules:simple"
SUMS = """
calculus adding
syntax
  names x of term
  integers i, j
  strings s
  sort term e ::= x | i | s | e1 + e2  %left 10
judgment value_of  e ==> i  %out i  %run
  ------- Number
  i ==> i

  e1 ==> i    e2 ==> j
  -------------------- Sum
  e1 + e2 ==> `i + j`
function same  same(e) = e'
  same(e) = e
"""


@pytest.fixture(autouse=True)
def _project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("adding.rules").write_text(SUMS)


def test_an_evaluator_prints_its_result_alone(capsys):
    Path("sum.txt").write_text("-- a sum\n1 +  // of three\n  2 + 3 -- parts\n", "utf-16")
    assert main(["run", "adding.rules", "--file", "sum.txt"]) == 0
    assert capsys.readouterr() == ("6\n", "")


def test_dashes_in_a_string_start_no_comment(capsys):
    Path("text.txt").write_text('"a -- b" -- c')
    assert main(["run", "adding.rules", "--file", "text.txt", "--judgment", "same"]) == 0
    assert capsys.readouterr().out == '"a -- b"\n'


def test_a_free_variable_is_named_and_so_is_the_cause(capsys):
    assert main(["run", "adding.rules", "1 + true", "--json"]) == 0
    out, err = capsys.readouterr()
    assert err == "warning: `true` is a free variable here\n"
    assert json.loads(out)["ending"] == "stuck"
    assert "true ==>" in json.dumps(json.loads(out)["why_not"])


def test_a_reduction_reads_a_file_too(capsys):
    Path("term.txt").write_text("(\\x:Int. x + 1)\n  2\n")
    assert main(["run", STLC, "--file", "term.txt"]) == 0
    assert "--> 3" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--file", "bad.txt"], "bad.txt:2:3"),
        (["--file", "missing.txt"], "missing.txt"),
        (["1", "--file", "bad.txt"], "either a TERM or --file"),
        (["1", "--graph"], "takes no steps to draw"),
    ],
)
def test_bad_input_has_its_place(words, message, capsys):
    Path("bad.txt").write_text("1 +\n  + 2\n")
    assert main(["run", "adding.rules", *words]) == 2
    assert message in capsys.readouterr().err
