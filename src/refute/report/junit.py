"""A run as JUnit XML: a suite for each calculus, and a test case for each theorem."""

import re
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from refute.check.results import Verdict
from refute.report import verdicts
from refute.report.lines import plain
from refute.report.run import Run

# XML has no way to write these, not even as references.
_FORBIDDEN = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def run_to_junit(run: Run) -> str:
    root = Element("testsuites", name="refute")
    suites: dict[str, Element] = {}
    for index, entry in enumerate(run.entries):
        if entry.calculus not in suites:
            suites[entry.calculus] = SubElement(root, "testsuite", name=entry.calculus)
        suites[entry.calculus].append(_case(run, index))
    if run.stale:
        suite = SubElement(root, "testsuite", name="saved counterexamples")
        for stale in run.stale:
            case = SubElement(suite, "testcase", classname="regressions", name=stale.file)
            SubElement(case, "skipped", message=stale.reason)
    for group in (*root, root):
        _count(group)
    indent(root)
    text = _FORBIDDEN.sub(lambda found: ascii(found[0])[1:-1], tostring(root, "unicode"))
    return f'<?xml version="1.0" encoding="utf-8"?>\n{text}\n'


def _case(run: Run, index: int) -> Element:
    entry, result = run.entries[index], run.results.get(index)
    case = Element("testcase", classname=entry.calculus, name=entry.theorem)
    if result is None:
        SubElement(case, "error", type="interrupted", message="not checked (interrupted)")
        return case
    case.set("time", f"{result.seconds:.3f}")
    if result.file:
        case.attrib |= {"file": result.file, "line": str(result.line)}
    if result.as_expected:
        SubElement(case, "system-out").text = verdicts.summary(result)
    else:
        tag = "error" if result.verdict == Verdict.ERROR else "failure"
        detail = SubElement(case, tag, type=result.verdict.value, message=verdicts.summary(result))
        detail.text = plain(run.account(index))
    return case


def _count(group: Element) -> None:
    tags = {"tests": "testcase", "failures": "failure", "errors": "error", "skipped": "skipped"}
    for name, tag in tags.items():
        group.set(name, str(len(list(group.iter(tag)))))
    group.set("time", f"{sum(float(c.get('time', 0)) for c in group.iter('testcase')):.3f}")
