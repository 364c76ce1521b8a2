"""The reports of a query, a run and a sample."""

from collections.abc import Mapping
from statistics import median

from refute.check.results import QueryResult, Samples, Trace
from refute.core.calculus import Status
from refute.report import evidence
from refute.report.lines import BLANK, Line, Span, counted, indent, line, section, table

_STATUSES = {
    Status.YES: Span("yes", "good"),
    Status.NO: Span("no", "bad"),
    Status.UNKNOWN: Span("unknown", "doubt"),
}
ENDINGS = {
    "value": Span("a value", "good"),
    "stuck": Span("stuck", "bad"),
    "normal": Span("a normal form", "good"),
    "cycle": Span("a cycle", "doubt"),
    "limit": Span("stopped at the limit", "doubt"),
    "unknown": Span("unknown whether it steps", "doubt"),
}


def query_report(result: QueryResult) -> list[Line]:
    lines = [line(_STATUSES[result.status])]
    lines += indent(_instance(answer) for answer in result.answers if answer)
    if result.status == Status.UNKNOWN and result.why_not:
        return lines + indent(evidence.reasons(result.why_not))
    if result.status == Status.UNKNOWN:
        lines += indent([line("The search was cut short, so the goal may or may not hold.")])
    elif any(result.answers) and not result.complete:
        lines += indent([line(Span("There may be more answers.", "doubt"))])
    lines += section("Derivation", evidence.derivations(result.derivations))
    lines += section("Why not", evidence.reasons(result.why_not))
    return lines + evidence.models(result.models)


def trace_ending(trace: Trace) -> list[Line]:
    steps = counted(len(trace.steps) - 1, "step")
    lines = [BLANK, line(ENDINGS[trace.ending], f", after {steps}")]
    if trace.alternatives:
        branching = counted(trace.alternatives, "step")
        lines.append(line(f"{branching} had more than one result; the trace follows the first"))
    return lines


def evaluation(trace: Trace) -> list[Line]:
    if trace.steps[1:]:
        warning = line(Span("There is more than one result. This is the first:", "doubt"))
        return [*[warning] * bool(trace.alternatives), line(trace.steps[-1].term)]
    is_unknown = trace.ending == "unknown"
    ending = Span("unknown result", "doubt") if is_unknown else Span("no result", "bad")
    return [line(ending), *section("Why", evidence.reasons(trace.why_not))]


def samples_report(samples: Samples) -> list[Line]:
    total, sizes = len(samples.instances), samples.sizes
    if not total:
        return [line(Span("No instance of the goal was found.", "doubt"))]
    summary = f"{counted(total, 'instance')} of size {min(sizes)} to {max(sizes)}"
    summary += f", median {median(sizes):g}"
    if samples.stepping is not None:
        summary += f"; {samples.stepping:,} ({samples.stepping / total:.0%}) take a step"
    lines = [*map(_instance, samples.instances), BLANK, line(summary)]
    for judgment, uses in samples.rules.items():
        used = sum(map(bool, uses.values()))
        rows = [[line(Span(rule, "rule")), _uses(n, total)] for rule, n in uses.items()]
        lines += section(f"{judgment}: {used} of {counted(len(uses), 'rule')} used", table(rows))
    return lines


def _instance(bindings: Mapping[str, str]) -> Line:
    parts: list[str | Span] = []
    for name, value in bindings.items():
        parts += ["    ", Span(name, "strong"), " = ", value]
    return line(*parts[1:])


def _uses(count: int, total: int) -> Line:
    shown = f"{count:>{len(str(total))}}  {count / total:4.0%}"
    return line(shown) if count else line(shown, Span("  unused", "doubt"))
