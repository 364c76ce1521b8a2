"""`refute latex`: what it writes, that users' text stays text, and that pdflatex takes it."""

import re
import shutil
import subprocess
from dataclasses import replace

import pytest
from support import ROOT, calculus_named

from refute.cli import main
from refute.project import Library
from refute.report.latex import as_latex
from refute.report.latex.characters import GREEK, SIGNS, text

AWKWARD = r"""
calculus awkward

syntax
  names x of term
  sort type τ, Gamma ::= Unité | 世 | τ1 → τ2  %right 10
  sort term e ::= x | λx:τ. e  %bind x in e
                | let x = e1 in e2  %bind x in e2
                | "\input{a}" e | "^^5cinput" e | "}$%#&~_" e | e1 /\ e2  %left 10
  context Γ ::= ∅ | Γ, x:τ

judgment checking  Γ ⊢ e <= τ

  x:τ in Γ
  -------- T_Var
  Γ ⊢ x <= τ

  Γ ⊢ e1' <= τ_arg    Γ, x:τ_arg ⊢ e2 <= Gamma
  -------------------------------------------- β
  Γ ⊢ let x = e1' in e2 <= Gamma

judgment order  τ1 <= τ2

judgment formation  Γ |-wf τ

function flip  *e* = e'
  *e1 /\ e2* = e2 /\ e1  if  e1 != e2

theorem cited  %cite "§2 \input{a} 50% ^^5c }"  %expect false
  exists τ. ∅ ⊢ e <= τ
"""


@pytest.fixture(scope="module")
def awkward():
    calculus = Library().load_text(AWKWARD)[0]
    # The reader refuses such a name, but the export must not depend on that.
    checking = calculus.judgments["checking"]
    rules = (replace(checking.rules[0], name=r"]\input{a}^^5c$#&_~é"), *checking.rules[1:])
    judgments = {**calculus.judgments, "checking": replace(checking, rules=rules)}
    return replace(calculus, judgments=judgments)


@pytest.mark.parametrize(
    "expected",
    [
        r"{G \vdash e_{1} : A \to B \\",
        r"{( \lambda x {:} A {.} \; e ) \; v \longrightarrow e [ x \mathrel{{:}{=}} v ]}",
        r"{x {:} A \in G}",
        "\\inferrule[{T-Int}]\n  { }\n  {G \\vdash i : \\textsf{\\upshape Int}}",
        r"If $e \longrightarrow e_{1}$ and $e \longrightarrow e_{2}$, then $e_{1} = e_{2}$.",
        r"\;\vee\; \exists e' {.}",
    ],
)
def test_the_usual_notation(expected):
    assert expected in as_latex(calculus_named("stlc"))


def test_dots_are_as_written_and_their_judgments_are_hidden():
    calculus = calculus_named("records")
    tex = as_latex(calculus)
    assert r"G \vdash e_{1} : A_{1} \;\; \ldots \;\; G \vdash e_{n} : A_{n}" in tex
    relations = [j for j in calculus.judgments.values() if j.kind == "relation"]
    assert tex.count(r"\inferrule") == sum(len(j.rules) for j in relations)


@pytest.mark.parametrize(
    "expected",
    [
        r"\Gamma \vdash e'_{1} \Leftarrow \tau_{\mathit{arg}}",
        r"\fbox{$\Gamma \vdash e \Leftarrow \tau$}",
        r"\Gamma \vdash_{\textsf{\upshape wf}} \tau",
        r"\tau_{1} \leq \tau_{2}",
        r"\textsf{\upshape in} \; e_{2} ) \Leftarrow \Gamma",
        r"e_{2} \mathrel{\wedge} e_{1}$\quad if $e_{1} \neq e_{2}$",
        r"Unit\'{e}",
        "[U+4E16]",
        r"\textbf{False claim} (cited; \S{}2 \textbackslash{}input\{a\} 50\%",
    ],
)
def test_unicode_and_signs_that_depend_on_their_place(awkward, expected):
    assert expected in as_latex(awkward)


def test_users_text_stays_text(awkward):
    tex = as_latex(awkward, standalone=True)
    assert tex.isascii()
    assert r"\input" not in tex
    assert "^^" not in tex
    assert not re.search(r"[%#~]", re.sub(r"\\.|~\$\\mid", "", tex))


def test_the_command_picks_judgments(stlc_file, capsys):
    assert main(["latex", stlc_file, "--judgment", "step"]) == 0
    tex = capsys.readouterr().out
    assert "E-Beta" in tex
    assert not re.search("T-App|Theorem|::=|documentclass", tex)
    assert main(["latex", stlc_file, "--judgment", "stpe"]) == 2
    assert "typing, step" in capsys.readouterr().err


def test_pdflatex_takes_it(awkward, tmp_path):
    tools = shutil.which("pdflatex") and shutil.which("kpsewhich")
    if not tools or subprocess.run(["kpsewhich", "mathpartir.sty"], capture_output=True).returncode:
        pytest.skip("needs pdflatex and mathpartir")
    page = (ROOT / "docs/sequences.md").read_text("utf-8")
    dotted = Library().load_text("\n".join(re.findall(r"```rules\n(.*?)```", page, re.S)))[0]
    parts = [as_latex(dotted), as_latex(calculus_named("manual"))]
    parts += [f"${tex}$" for tex in (*SIGNS.values(), *GREEK.values())]
    parts += [text(chr(code)) for code in range(0x400)]
    end = r"\end{document}"
    document = as_latex(awkward, standalone=True).replace(end, "\n".join([*parts, end]))
    (tmp_path / "all.tex").write_text(document, "ascii")
    command = ["pdflatex", "-no-shell-escape", "-interaction=nonstopmode", "-halt-on-error", "all"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-2000:]
