"""List the calculi that can be named, or show the judgments, rules and theorems of a target."""

from argparse import ArgumentParser, Namespace

from refute.cli.common import Exit, add_whole
from refute.core.calculus import Calculus, Judgment
from refute.core.errors import RefuteError
from refute.report.data import FORMAT, Json
from refute.report.gaps import gap_lines
from refute.report.lines import BLANK, Line, Span, indent, line, paragraph, section, table
from refute.report.terminal import write, write_json

SUMMARY = "list calculi, or what is in one"


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "target", nargs="?", metavar="TARGET", help="a calculus, a file, FILE:NAME or a folder"
    )
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--rules", action="store_true", help="print it with all that it inherits")
    form.add_argument("--python", action="store_true", help="print each rule's compiled form")
    form.add_argument("--json", action="store_true", help="write JSON alone to standard output")
    add_whole(parser)


def execute(options: Namespace) -> Exit:
    from refute.check.jobs.runner import load_all

    if options.target is None:
        if options.rules or options.python:
            raise RefuteError("--rules and --python need a TARGET")
        _list_names(options.json)
        return Exit.AS_EXPECTED
    calculi = load_all(options.target, to_run=False)
    if options.python:
        from refute.compiled import source_of

        write(paragraph("\n\n".join(map(source_of, calculi))), verbatim=True)
    elif options.rules:
        from refute.notation import show_calculus

        write(paragraph("\n\n".join(map(show_calculus, calculi))), verbatim=True)
    elif options.json:
        write_json({"format": FORMAT, "calculi": [_contents(each) for each in calculi]})
    else:
        write([shown for each in calculi for shown in (BLANK, *_outline(_contents(each)))][1:])
        write(gap_lines(calculi))
    return Exit.AS_EXPECTED


def _list_names(as_json: bool) -> None:
    from refute.check.jobs.runner import current_library

    library = current_library()
    bundled = library.bundled_names()
    files = sorted(library.names().items())
    if as_json:
        entries = [
            {"name": n, "file": str(file), "bundled": bundled.get(n) == file} for n, file in files
        ]
        write_json({"format": FORMAT, "calculi": entries})
    else:
        write(table([[line(Span(n, "strong")), line(str(file))] for n, file in files]))


def _contents(calculus: Calculus) -> Json:
    running, written = calculus.running_rules()
    return {
        "name": calculus.name,
        "file": calculus.place.file if calculus.place else None,
        "ancestors": calculus.ancestors,
        "rules_written": written,
        "rules_running": running,
        "judgments": [
            _judgment(calculus, judgment)
            for judgment in calculus.judgments.values()
            if judgment.kind in ("relation", "function", "closure")
            and judgment.is_declared
            and not (judgment.is_derived or (judgment.undefined and judgment.undefined.rule))
        ],
        "guesses": [
            {"place": str(guess.place), "meaning": guess.meaning, "override": guess.override}
            for guess in calculus.guesses
        ],
        "theorems": [
            {"name": t.name, "cite": t.cite, "expected": t.expected, "is_example": t.is_example}
            for t in calculus.theorems.values()
        ],
    }


def _judgment(calculus: Calculus, judgment: Judgment) -> Json:
    from refute.notation import show_form

    gaps = {
        rule.name: [str(j.undefined) for j in calculus.lacking(rule)] for rule in judgment.rules
    }
    running = [name for name, own in gaps.items() if not own]
    first_gap = None if running else next((own[0] for own in gaps.values()), None)
    return {
        "name": judgment.name,
        "kind": judgment.kind,
        "form": show_form(judgment.form),
        "rules": running,
        "unrunnable": [{"name": name, "needs": own} for name, own in gaps.items() if own],
        "python": str(judgment.python) if judgment.python else None,
        "disabled": str(judgment.undefined) if judgment.undefined else first_gap,
    }


def _definition(judgment: Json) -> str:
    rules = judgment["rules"] if judgment["kind"] == "relation" else ()
    waiting = [f"({rule['name']})" for rule in judgment["unrunnable"] if rules]
    return judgment["python"] or ", ".join((*rules, *waiting))


def _outline(contents: Json) -> list[Line]:
    judgments = [
        [
            line(each["name"]),
            line(each["form"]),
            line(Span(_definition(each), "rule")),
        ]
        for each in contents["judgments"]
    ]
    claims: dict[bool, list[list[Line]]] = {False: [], True: []}
    for each in contents["theorems"]:
        expectation = Span("" if each["expected"] else "expected to be false", "doubt")
        cells = [line(each["name"]), line(Span(each["cite"] or "", "faint")), line(expectation)]
        claims[each["is_example"]].append(cells)
    body = section("Judgments", table(judgments))
    body += section("Theorems", table(claims[False])) + section("Examples", table(claims[True]))
    heading = line(Span(contents["name"], "strong"), "  ", Span(contents["file"] or "", "faint"))
    return [heading, *indent(body)]
