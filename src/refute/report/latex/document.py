"""The grammar, the judgments and the theorems, laid out as a paper's figures are."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from refute.core.calculus import Calculus, Judgment, Rule, Theorem, is_imported
from refute.core.errors import RefuteError
from refute.core.logic import Call, Formula
from refute.core.syntax import Field, Sort, Terminal
from refute.notation.printing.printer import show_form, show_formula, show_pattern
from refute.report.latex.characters import text
from refute.report.latex.notation import Notation

_PACKAGES = r"\usepackage{amsmath,amssymb,mathpartir}"
_PREAMBLE = rf"""\documentclass{{article}}
\usepackage[margin=2cm]{{geometry}}
{_PACKAGES}
\begin{{document}}"""
_COLUMNS = r"@{}p{0.2\linewidth}@{}p{0.2\linewidth}@{\ }p{0.58\linewidth}@{}"


def as_latex(calculus: Calculus, judgments: Sequence[str] = (), standalone: bool = False) -> str:
    """The whole calculus, or only the judgments and functions that are named."""
    shown = {
        name: judgment
        for name, judgment in calculus.judgments.items()
        if judgment.is_declared
        and judgment.kind in ("relation", "function", "closure")
        and not is_imported(name)
    }
    for name in judgments:
        if name not in shown:
            raise RefuteError(
                f"{calculus.name} has no judgment or function `{name}`",
                hint=f"it has {', '.join(shown) or 'none'}",
            )
    page = _Page(calculus)
    blocks = [page.judgment(shown[name]) for name in dict.fromkeys(judgments or shown)]
    if not judgments:
        blocks = [*page.grammar(), *blocks, *map(page.theorem, calculus.theorems.values())]
    if standalone:
        blocks = [_PREAMBLE, rf"\section*{{{text(calculus.name)}}}", *blocks, r"\end{document}"]
    else:
        blocks = [f"% Needs {_PACKAGES}", *blocks]
    return "\n\n".join(blocks) + "\n"


class _Page:
    def __init__(self, calculus: Calculus) -> None:
        judgments = {name: _respelt(j) for name, j in calculus.judgments.items()}
        self._calculus = replace(calculus, judgments=judgments)
        self._math = Notation(self._calculus)

    def grammar(self) -> Iterator[str]:
        calculus, syntax = self._calculus, self._calculus.syntax
        for name, sort in syntax.sorts.items():
            if sort.roots and not (sort.is_hidden or is_imported(name)):
                forms = [show_form(production.form) for production in syntax.by_sort[name]]
                yield self._sort(_title(sort), sort.roots, forms)
        for name, subset in calculus.judgments.items():
            if subset.kind == "subset" and not (subset.is_membership or is_imported(name)):
                roots = [word for word, root in syntax.roots.items() if root.subset == name]
                patterns = [(rule.written or rule).conclusion[0] for rule in subset.rules]
                yield self._sort(name, roots, [show_pattern(calculus, p) for p in patterns])

    def _sort(self, name: str, roots: Sequence[str], forms: Sequence[str]) -> str:
        sign = "::=" if forms else r"\phantom{{}::={}}"
        alternatives = "~$\\mid$\n    ".join(f"${self._math(form)}$" for form in forms)
        return (
            f"\\noindent\\begin{{tabular}}{{{_COLUMNS}}}\n"
            f"  \\raggedright {text(name.replace('_', ' '))} & "
            f"\\raggedleft ${self._math(', '.join(roots))} {sign} {{}}$ &\n"
            f"  \\raggedright {alternatives}\n"
            "\\end{tabular}\\par"
        )

    def judgment(self, judgment: Judgment) -> str:
        about = text(judgment.name.replace("_", " "))
        if judgment.closure_of:
            about += f": the reflexive and transitive closure of {text(judgment.closure_of)}"
        if judgment.python:
            about += rf": computed by \texttt{{{text(str(judgment.python))}}}"
        form = self._math(show_form(_respelt(judgment).form))
        heading = rf"\bigskip\noindent\fbox{{${form}$}}\hfill\textit{{({about})}}\par"
        if judgment.closure_of or not judgment.rules:
            return heading
        rules = [rule.written or rule for rule in judgment.rules]
        if judgment.kind == "function":
            clauses = [self._clause(judgment, rule) for rule in rules]
            return "\n".join([heading + r"\nopagebreak\smallskip", *clauses])
        figures = "\n\\and\n".join(self._rule(judgment, rule) for rule in rules)
        begin, end = r"\begin{mathparpagebreakable}", r"\end{mathparpagebreakable}"
        return "\n".join([heading + r"\nopagebreak", begin, figures, end])

    def _rule(self, judgment: Judgment, rule: Rule) -> str:
        # mathpartir draws no bar under nothing, but does under a space.
        premises = " \\\\\n   ".join(map(self._formula, rule.premises)) or " "
        conclusion = self._formula(Call(judgment.name, rule.conclusion))
        return f"\\inferrule[{{{text(rule.name)}}}]\n  {{{premises}}}\n  {{{conclusion}}}"

    def _clause(self, function: Judgment, rule: Rule) -> str:
        equation = self._formula(Call(function.name, rule.conclusion))
        condition = rf"\quad if {self._all(rule.premises)}" if rule.premises else ""
        return _paragraph(rf"\quad ${equation}${condition}")

    def theorem(self, theorem: Theorem) -> str:
        theorem = theorem.written or theorem
        kind = "example" if theorem.is_example else "theorem" if theorem.expected else "claim"
        title = kind.capitalize() if theorem.expected else f"False {kind}"
        about = "; ".join(filter(None, (theorem.name.replace("_", " "), theorem.cite)))
        claim = f"${self._formula(theorem.conclusion)}$"
        if theorem.decidable:
            claim += " is decidable"
        if theorem.hypotheses:
            claim = f"If {self._all(theorem.hypotheses)}, then {claim}"
        return r"\medskip" + _paragraph(f"\\textbf{{{title}}} ({text(about)}).\n  {claim}.")

    def _all(self, formulas: Sequence[Formula]) -> str:
        return " and ".join(f"${self._formula(formula)}$" for formula in formulas)

    def _formula(self, formula: Formula) -> str:
        return self._math(show_formula(self._calculus, formula))


def _paragraph(body: str) -> str:
    return rf"{{\raggedright\noindent\hangindent=3em {body}\par}}"


def _title(sort: Sort) -> str:
    if sort.kind == "name":
        return f"{sort.of} variable" if sort.of else "label"
    return sort.kind if sort.is_atomic or sort.name in sort.roots else sort.name


def _respelt(judgment: Judgment) -> Judgment:
    """Settle the terminals whose sign depends on where they stand."""
    form = list(judgment.form)
    if judgment.kind == "lookup":
        # The `in` of a `let` stays a keyword.
        form[-2] = Terminal("∈", spaced=True)
    for n in range(1, len(form) - 1):
        match form[n - 1 : n + 2]:
            case [Field(sort=left), Terminal("<=", spaced), Field(sort=right)] if left != right:
                # Between a term and a type it is the arrow of checking, and no order.
                form[n] = Terminal("⇐", spaced)
    return replace(judgment, form=tuple(form))
