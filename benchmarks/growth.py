"""How CPU time and memory grow with the input: a calculus, and a trace, ten times as large."""

import argparse
import re
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

from scaling import REFUTE, ROOT, Usage, run

from refute.project import Library

COUNTER = """\
calculus counter

syntax
  names x of term
  integers i, j
  sort term e ::= x | i | \\x. e  %bind x in e | fix x. e  %bind x in e
                | if0 e1 then e2 else e3 | e1 - e2  %left 10 | e1 e2  %left 20
  subset value v of term ::= i | \\x. e
  frames F of term ::= [] e | v [] | [] - e | v - [] | if0 [] then e1 else e2

judgment step  e --> e'  %out e'

  ----------------------- Beta
  (\\x. e) v --> e[x := v]

  ----------------------------- Fix
  fix x. e --> e[x := fix x. e]

  ----------------- Minus
  i - j --> `i - j`

  ---------------------------- Zero
  if0 0 then e1 else e2 --> e1

  i != 0
  ---------------------------- NonZero
  if0 i then e1 else e2 --> e2

  e --> e'
  -------------- Frame
  F[e] --> F[e']
"""
STEPS_PER_ROUND = 4
_RULE = re.compile(r"(?m)^( +-{3,} +\S+)")
_JUDGMENT = re.compile(r"(?m)^judgment (\S+).*\n((?: .*\n|\n|//.*\n)*)")


def multiplied(text: str, times: int) -> str:
    """One calculus with each rule so many times. Each copy has its own name and metavariables."""
    syntax = Library().load_text(text)[0].syntax
    words = re.compile(r"(?<![\w%\"-])[^\W\d_]+\d*'*(?![\w-])")
    copies = [text]
    for number in range(1, times):
        for name, body in _JUDGMENT.findall(text):

            def renamed(word: re.Match[str], number: int = number) -> str:
                return word[0] + "'" * number * bool(syntax.root_of(word[0], indexed=False))

            body = _RULE.sub(rf"\1-copy{number}", words.sub(renamed, body))
            copies.append(f"judgment {name}\n{body}")
    return "\n".join(copies)


def largest_calculus() -> str:
    """The text of the bundled calculus with the most rules."""
    texts = [path.read_text("utf-8") for path in sorted((ROOT / "spec").glob("*.rules"))]
    blocks = [block for text in texts for block in re.split(r"(?m)^(?=calculus )", text)]
    return max(blocks, key=lambda block: len(_RULE.findall(block)))


def quickest(arguments: Sequence[str], repeats: int) -> Usage:
    runs = (run(REFUTE, *arguments, REFUTE_CACHE="") for _ in range(repeats))
    return min(runs, key=lambda usage: usage.cpu)


def compare(
    measure: str, command: Callable[[int], Sequence[str]], idle: Usage, repeats: int
) -> None:
    small, large = (quickest(command(times), repeats) for times in (1, 10))
    net = (large.cpu - idle.cpu) / (small.cpu - idle.cpu)
    print(
        f"| {measure} | {large.cpu:.2f} s / {small.cpu:.2f} s | {large.cpu / small.cpu:.1f} "
        f"| {net:.1f} | {large.megabytes:.0f} MB / {small.megabytes:.0f} MB "
        f"| {large.megabytes / small.megabytes:.1f} |",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["calculus", "trace"], help="measure only this")
    options = parser.parse_args()
    if sys.platform != "linux" or not Path(REFUTE).exists():
        parser.error("this needs Linux, and the Python that Refute is installed for")

    print("| Measure | CPU time | Ratio | Less start-up | Peak memory | Ratio |")
    print("| --- | --- | --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        counter = Path(folder, "counter.rules")
        counter.write_text(COUNTER, "utf-8")
        idle = quickest(("run", str(counter), "0"), 3)
        original = largest_calculus()

        def query(times: int) -> Sequence[str]:
            path = Path(folder, f"times_{times}.rules")
            path.write_text(multiplied(original, times), "utf-8")
            return "query", str(path), "`1 < 2`"

        def trace(times: int) -> Sequence[str]:
            rounds = 1000 * times // STEPS_PER_ROUND
            term = f"(fix f. \\n. if0 n then 0 else f (n - 1)) ({rounds} - 1)"
            return "run", str(counter), term, "--limit", str(1000 * times)

        if options.only in (None, "calculus"):
            rules, name = len(_RULE.findall(original)), original.split()[1]
            compare(
                f"`refute query`, {10 * rules:,} rules over the {rules} of {name}",
                query,
                idle,
                repeats=3,
            )
        if options.only in (None, "trace"):
            compare("`refute run`, 10,000 steps over 1,000", trace, idle, repeats=1)


if __name__ == "__main__":
    main()
