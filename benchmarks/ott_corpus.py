"""How many rules of some Ott developments can run, with no companion but the `import` lines.

The folder has a subfolder for each development, and an `index.tsv` with the columns `name` and
`files`. The developments are other people's work, and are not part of this project.
"""

import argparse
import csv
import re
import time
from collections import Counter
from pathlib import Path

from refute.core.calculus import Calculus
from refute.core.errors import RefuteError
from refute.lower.validation import validate
from refute.project import Library


def developments(folder: Path) -> dict[str, list[Path]]:
    with (folder / "index.tsv").open(encoding="utf-8") as index:
        rows = csv.DictReader(index, delimiter="\t")
        return {
            row["name"]: [folder / row["name"] / f for f in row["files"].split()] for row in rows
        }


def imported(files: list[Path], companion: str = "", name: str = "imported") -> list[Calculus]:
    imports = "".join(f'import "{file.resolve().as_posix()}"\n' for file in files)
    return Library().load_text(f"calculus {name}\n{imports}{companion}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", help="only these developments")
    parser.add_argument("--why", type=int, default=0, metavar="N", help="the N commonest causes")
    options = parser.parse_args()
    print("| Development | Rules | Can run | Guesses | CPU s |\n| --- | --- | --- | --- | --- |")
    written = running = 0
    for name, files in developments(options.folder).items():
        if options.names and name not in options.names:
            continue
        start = time.process_time()
        try:
            validate(calculus := imported(files)[0])
        except RefuteError as error:
            print(f"| {name} | refused: {error} |")
            continue
        lacks = [calculus.lacking(rule) for each in calculus.written for rule in each.rules]
        written, running = written + len(lacks), running + lacks.count([])
        seconds = time.process_time() - start
        cells = (name, len(lacks), lacks.count([]), len(calculus.guesses), f"{seconds:.1f}")
        print(f"| {' | '.join(map(str, cells))} |")
        gaps = [each[0].undefined for each in lacks if each and each[0].undefined]
        causes = Counter(re.sub(r"\s+", " ", gap.reason) for gap in gaps)
        for cause, count in causes.most_common(options.why):
            place = next(gap.place for gap in gaps if re.sub(r"\s+", " ", gap.reason) == cause)
            print(f"    {count} x {cause} ({place.line}: {place.text.strip()[:90]})")
    print(f"\n{running} of {written} rules can run ({running / max(written, 1):.0%})")


if __name__ == "__main__":
    main()
