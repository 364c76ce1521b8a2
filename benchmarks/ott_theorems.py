"""Check the theorems of some Ott developments, and a bug planted in each.

`ott/NAME.rules` is the text that follows a development's `import` lines. The folder of developments
is as for `ott_corpus.py`. A theorem that is false of the files as they stand is `%expect false`.
"""

import argparse
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from ott_corpus import developments, imported

from refute.check.results import Settings
from refute.check.theorem import check_theorem
from refute.core.calculus import Calculus, Theorem

COMPANIONS = Path(__file__).resolve().parent / "ott"


def claims(name: str, files: list[Path]) -> Iterator[tuple[Calculus, Theorem]]:
    """Each theorem of the development, and again wherever a variation changes what is expected."""
    companion = (COMPANIONS / f"{name}.rules").read_text(encoding="utf-8")
    calculi = imported(files, companion, name.replace("-", "_"))
    expected: dict[str, bool] = {}
    for calculus in calculi:
        for theorem in calculus.theorems.values():
            if expected.get(theorem.name) != theorem.expected:
                expected[theorem.name] = theorem.expected
                yield calculus, theorem


def main() -> int:
    names = sorted(file.stem for file in COMPANIONS.glob("*.rules"))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", help="only these developments")
    parser.add_argument("--cases", type=int, metavar="N", help="random cases per theorem")
    options = parser.parse_args()
    corpus, settings = (
        developments(options.folder),
        Settings(cases=options.cases, regressions=False),
    )
    if missing := [name for name in options.names or names if name not in corpus.keys() & names]:
        parser.error(f"no development with a companion is called {', '.join(missing)}")
    print("| Development | Theorem | Verdict | Cases | CPU s |\n| --- | --- | --- | --- | --- |")
    surprises = 0
    for name in options.names or names:
        for calculus, theorem in claims(name, corpus[name]):
            start = time.process_time()
            result = check_theorem(calculus, theorem, settings)
            seconds = f"{time.process_time() - start:.1f}"
            is_stated = result.as_expected
            surprises += not is_stated
            verdict = result.verdict if is_stated else f"**{result.verdict}, not as stated**"
            cells = (calculus.name, theorem.name, verdict, f"{result.cases:,}", seconds)
            print(f"| {' | '.join(cells)} |", flush=True)
    return int(surprises > 0)


if __name__ == "__main__":
    sys.exit(main())
