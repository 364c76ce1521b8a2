"""A first `.rules` file for some Ott files: what was inferred, and what is still to be said."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from refute.core.calculus import Calculus
from refute.notation.printing.listing import show_heading, show_theorem
from refute.notation.printing.printer import show_form
from refute.ott.suggestions import suggestions


def companion(calculus: Calculus, paths: Sequence[str]) -> str:
    """`calculus` is what the files give by themselves, and `paths` how the new file names them."""
    guesses = [
        f"//   line {guess.place.line}: {guess.meaning}; to override, write {guess.override}"
        for guess in calculus.guesses
    ]
    grouping = [
        f"//   {show_form(p.form)}    %{p.associativity} {p.precedence}"
        for p in calculus.syntax.productions.values()
        if p.precedence is not None
    ]
    modes = [show_heading(calculus, judgment) for judgment in calculus.written]
    suggested = "A suggestion, from the shapes of the judgments alone."
    blocks = [
        [f"calculus {calculus.name}"],
        [f'import "{path}"' for path in paths],
        _titled("These meanings are guesses:", guesses),
        _titled("In goals and theorems, operators group like this:", grouping),
        _titled("The outputs are inferred. Change any that is wrong.", modes),
        *_stubs(calculus),
        *(_titled(suggested, [show_theorem(calculus, each)]) for each in suggestions(calculus)),
    ]
    return "\n\n".join("\n".join(block) for block in blocks if block) + "\n"


def _titled(title: str, lines: list[str]) -> list[str]:
    return [f"// {title}", *lines] if lines else []


def _stubs(calculus: Calculus) -> Iterator[list[str]]:
    for judgment, count in calculus.awaited():
        if judgment.undefined and not judgment.undefined.rule:
            waiting = "One rule waits" if count == 1 else f"{count} rules wait"
            heading = show_heading(calculus, replace(judgment, undefined=None))
            yield _titled(f"{waiting} for this. Define it below its heading.", [heading])
