"""A first `.rules` file for some Ott files: what was inferred, and what is still to be said."""

from collections.abc import Iterator, Sequence

from refute.core.calculus import Calculus, Judgment, Theorem
from refute.core.logic import Call, Exists, Meta, Node, Or, Pattern, primed
from refute.notation.printing.listing import show_heading, show_theorem
from refute.notation.printing.printer import show_form
from refute.ott.files import OttFile
from refute.ott.judgments import Judgments
from refute.ott.notation import Notation
from refute.ott.scan import scan

_UNDEFINED = "Ott does not say what this means. Define it below its heading."


def companion(calculus: Calculus, files: Sequence[OttFile], paths: Sequence[str]) -> str:
    """`calculus` is what the files give by themselves, and `paths` how the new file names them."""
    notation = Notation(scan(files))
    idioms = Judgments(notation, notation.syntax, {}).idioms
    read_as = [f"//   {f.text}    {i.title}" for f, i in idioms.items() if i.title != "parentheses"]
    grouping = [
        f"//   {show_form(p.form)}    %{p.associativity} {p.precedence}"
        for p in notation.productions.values()
        if p.precedence is not None
    ]
    written = [j for j in calculus.judgments.values() if j.kind in ("relation", "function")]
    undefined = [j for j in written if any(gap.awaits_rules for gap in j.gaps)]
    relations = [j for j in written if j.kind == "relation" and j not in undefined]
    modes = [show_heading(calculus, judgment) for judgment in relations]
    blocks = [
        [f"calculus {calculus.name}"],
        [f'import "{path}"' for path in paths],
        _titled("These productions are read as:", read_as),
        _titled("Operators group like this:", grouping),
        _titled("The outputs are inferred. Change any that is wrong.", modes),
        *(_titled(_UNDEFINED, [show_heading(calculus, judgment)]) for judgment in undefined),
        *([show_theorem(calculus, theorem)] for theorem in _soundness(calculus)),
    ]
    return "\n\n".join("\n".join(block) for block in blocks if block) + "\n"


def _titled(title: str, lines: list[str]) -> list[str]:
    return [f"// {title}", *lines] if lines else []


def _soundness(calculus: Calculus) -> Iterator[Theorem]:
    """Progress and preservation, where one typing and one step of the usual shapes are found."""
    syntax = calculus.syntax
    relations = [j for j in calculus.judgments.values() if j.kind == "relation"]
    steps = [j for j in relations if j.sorts == j.sorts[:1] * 2 and j.outputs == (1,)]
    step = max(steps, key=lambda judgment: len(judgment.rules), default=None)
    typings = [j for j in relations if step and _is_typing(calculus, j, step.sorts[0])]
    if step is None or len(typings) != 1:
        return
    typing, taken = typings[0], set[str]()
    term, after, kind = (
        primed(Meta(syntax.sorts[sort].roots[0], sort), taken)
        for sort in (*step.sorts, typing.sorts[-1])
    )
    empty: list[Pattern] = [Node(syntax.smallest[sort][0], ()) for sort in typing.sorts[:-2]]
    before, later = (Call(typing.name, (*empty, each, kind)) for each in (term, after))
    moves = Call(step.name, (term, after))
    if (value := calculus.judgments.get("value")) and value.sorts == (term.sort,):
        outcomes = Or((Call(value.name, (term,)), Exists((after,), moves)))
        yield Theorem("progress", (before,), outcomes)
    yield Theorem("preservation", (before, moves), later)


def _is_typing(calculus: Calculus, judgment: Judgment, terms: str) -> bool:
    contexts, subject = judgment.sorts[:-2], judgment.sorts[-2:-1]
    return (
        subject == (terms,)
        and judgment.sorts[-1] != terms
        and judgment.outputs == (len(judgment.sorts) - 1,)
        and all(calculus.syntax.sorts[sort].kind == "context" for sort in contexts)
    )
