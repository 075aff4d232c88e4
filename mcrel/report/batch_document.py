"""The summary of a batch, and its JUnit XML."""

from dataclasses import asdict, dataclass
from typing import Any
from xml.etree import ElementTree

from mcrel.analysis.requirements import worst
from mcrel.comparison.batch import Entry, Status
from mcrel.report import wording
from mcrel.report.comparison_document import check_finding, check_name, comparison_data
from mcrel.report.document import Document, Table
from mcrel.report.escaping import one_line, printable
from mcrel.report.run_document import alerts, requirement_finding, requirement_text
from mcrel.storage.result_file import heading_data, result_data


@dataclass(frozen=True)
class _Case:
    kind: str  # model, run, requirement or reference
    name: str
    status: Status
    finding: str


def batch_document(entries: list[Entry], not_reached: int) -> Document:
    statuses = [entry.status for entry in entries]
    verdicts = [status for status in statuses if status != "error"]
    cases = [(entry, _cases(entry)) for entry in entries]
    rows = [
        [entry.status, str(entry.path), _score(own, "reference"), _score(own, "requirement"), f"{entry.seconds:.1f}"]
        for entry, own in cases
    ]
    notes = [
        case.finding if case.status == "error" else f"{case.status}: {entry.path}: {case.name}: {case.finding}"
        for entry, own in cases
        for case in own
        if case.status != "pass"
    ]
    interrupted = any(entry.interrupted for entry in entries)
    verdict = "error" if "error" in statuses else worst(verdicts)
    return Document(
        title="mcrel batch",
        tables=[Table("", ["Verdict", "Model", "References", "Requirements", "Seconds"], rows, text_columns=2)],
        alerts=[f"Interrupted, with {wording.count(not_reached, 'model')} not reached."] if interrupted else [],
        notes=notes,
        verdict=verdict,
        conclusion=f"{wording.count(len(entries), 'model')}: {wording.tally(statuses)}.",
        records=[{"model": str(entry.path), **asdict(case)} for entry, own in cases for case in own],
        data={**heading_data(), "verdict": verdict, "interrupted": interrupted, "models": list(map(_data, entries))},
    )


def junit_xml(entries: list[Entry]) -> str:
    """A suite for each model. An inconclusive case is a failure, since a skipped one would show as green."""
    root = ElementTree.Element("testsuites", name="mcrel", time=f"{sum(it.seconds for it in entries):.3f}")
    for entry in entries:
        model = one_line(str(entry.path))
        suite = ElementTree.SubElement(root, "testsuite", name=model, time=f"{entry.seconds:.3f}")
        cases = _cases(entry)
        for case, seconds in zip(cases, _seconds(entry, cases), strict=True):
            name = one_line(f"{case.kind}: {case.name}")
            element = ElementTree.SubElement(suite, "testcase", classname=model, name=name, time=f"{seconds:.3f}")
            if case.status == "pass":
                detail = ElementTree.SubElement(element, "system-out")
            else:
                tag = "error" if case.status == "error" else "failure"
                detail = ElementTree.SubElement(element, tag, type=case.status, message=printable(case.finding))
            detail.text = printable(case.finding)
    for element in (root, *root):
        for name, tag in (("tests", "testcase"), ("failures", "failure"), ("errors", "error")):
            element.set(name, str(len(list(element.iter(tag)))))
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, encoding="unicode")}\n'


def _seconds(entry: Entry, cases: list[_Case]) -> list[float]:
    """One run serves many cases, so the references share the time of their runs evenly, and the others the rest."""
    references = sum(case.kind == "reference" for case in cases)
    others = len(cases) - references
    comparing = entry.comparing_seconds if others else entry.seconds
    return [comparing / references if it.kind == "reference" else (entry.seconds - comparing) / others for it in cases]


def _cases(entry: Entry) -> list[_Case]:
    cases = []
    if entry.run:
        unit = entry.run.origin.time_unit
        for each in entry.run.requirements:
            finding = f"{requirement_finding(each)}: {each.reason}"
            cases.append(_Case("requirement", requirement_text(each, unit), each.verdict, finding))
        for check in entry.comparison.checks if entry.comparison else ():
            cases.append(_Case("reference", check_name(check, unit), check.agreement.verdict, check_finding(check)))
    if entry.error is not None:
        return [*cases, _Case("model", "can be read and run", "error", entry.error)]
    if entry.interrupted:
        return [*cases, _Case("run", "finishes", "inconclusive", "it was interrupted")]
    if entry.run and not cases:
        last = entry.run.result.rows[-1]
        name = wording.measure_at(entry.run.result.measure, last.time, entry.run.origin.time_unit)
        finding = " ".join([f"{wording.estimate(last)} ({wording.band(last)})", *alerts(entry.run)])
        return [_Case("run", name, entry.status, finding)]
    return cases


def _score(cases: list[_Case], kind: str) -> str:
    statuses = [case.status for case in cases if case.kind == kind]
    return f"{statuses.count('pass')} of {len(statuses)}" if statuses else wording.MISSING


def _data(entry: Entry) -> dict[str, Any]:
    return {
        "file": str(entry.path),
        "verdict": entry.status,
        "error": entry.error,
        "warnings": entry.warnings,
        "run": result_data(entry.run) if entry.run else None,
        "comparison": comparison_data(entry.comparison) if entry.comparison else None,
    }
