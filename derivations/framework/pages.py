"""The pages: one for each paper, and the errata. Every verdict on them comes from a report."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from derivations.framework.findings import WEAKEST_LAST, Finding
from derivations.framework.paper import FAULTY, Claim, Definition, Entry, Judgement
from derivations.framework.running import Report
from derivations.framework.statements import Statement, sides
from derivations.framework.tables import Comparison, Recomputed
from symbolic_polling import document

Step, Sentence = document.Step, document.Sentence

MARK = "<!-- counted by python -m derivations -->"
_FAIRNESS = (
    "We read a preprint converted to text. A slip may be the conversion's, and a journal version "
    'may differ: "as printed" always means as printed in this version.'
)
_LEGEND = (
    "Proved: by exact algebra, for all values of the parameters within the stated scope. "
    "Confirmed: it agrees with numbers or with a conjecture, which is no proof. "
    "Refuted: a valid model contradicts it. Ill-formed: it has no value as printed. "
    "Each correction is judged in the same way."
)
_COUNTED = (*WEAKEST_LAST, "not checkable")


@dataclass(frozen=True)
class Page:
    """A document, its path under docs/ without a suffix, and its links as (text, target)."""

    path: str
    content: document.Derivation
    links: Sequence[tuple[str, str]]

    @property
    def markdown(self) -> str:
        notice = "<!-- Written by python -m derivations. Edit derivations/, not this page. -->"
        links = "".join(f"- [{text}]({target})\n" for text, target in self.links)
        return f"{notice}\n\n{self.content.to_markdown()}\n## See also\n\n{links}"


def _path(report: Report) -> str:
    return "papers/" + report.name.replace("_", "-")


def paper_page(report: Report) -> Page:
    """Every entry of a paper, with its verdict."""
    paper, outcomes = report.paper, iter(report.outcomes)
    opening = [
        Step(f"{paper.authors}. {paper.version} {_FAIRNESS}"),
        Step(_LEGEND, [_tally([report], named=False)]),
        *map(Step, paper.preface),
    ]
    sections = [document.Section("Summary", opening)]
    for part in paper.parts:
        steps = [step for entry in part.entries for step in _steps(entry, next(outcomes))]
        sections.append(document.Section(part.title, [Step(part.words)] * bool(part.words) + steps))
    content = document.Derivation(paper.title, sections, numbered=False)
    links = [("The errata of all papers", "../errata.md"), ("The source", "../../derivations")]
    return Page(_path(report), content, links)


def errata_page(reports: Sequence[Report]) -> Page:
    """What is wrong as printed, and its correction."""
    opening = [
        Step(_FAIRNESS.replace("a preprint", "each paper as a preprint")),
        Step(_LEGEND, [_tally(reports, named=True)]),
    ]
    sections = [document.Section("Summary", opening)]
    for report in reports:
        paper = report.paper
        steps = [step for pair in report.entries for step in _erratum(*pair)]
        words = f"{paper.authors}. {paper.version}" + " No fault was found." * (not steps)
        sections.append(document.Section(paper.title, [Step(words), *steps]))
    links = [(report.paper.title, _path(report) + ".md") for report in reports]
    return Page("errata", document.Derivation("Errata", sections, numbered=False), links)


def verdicts(reports: Iterable[Report]) -> Counter[str]:
    """How many entries have each verdict."""
    return Counter(_verdict(*pair) for report in reports for pair in report.entries)


def count_line(reports: Sequence[Report]) -> str:
    """The README's line."""
    count = verdicts(reports)
    faulty, total = sum(count[v] for v in FAULTY), sum(count[v] for v in _COUNTED)
    others = [f"{count[v]} {v}" for v in ("undecided", "not checkable") if count[v]]
    return (
        f"Of {total} claims in {len(reports)} papers, {count['proved']} are proved, "
        f"{count['confirmed']} confirmed short of a proof, {''.join(f'{o}, ' for o in others)}and "
        f"{faulty} wrong as printed and corrected in the [errata](docs/errata.md). {MARK}"
    )


def _verdict(entry: Entry, found: Judgement | Comparison | None) -> str:
    if found is not None:
        return found.verdict
    return "definition" if isinstance(entry, Definition) else "not checkable"


def _tally(reports: Sequence[Report], *, named: bool) -> document.Table:
    kinds = [kind for kind in _COUNTED if verdicts(reports)[kind]] or ["proved"]
    rows = [
        [report.name.replace("_", " ").capitalize()] * named
        + [str(verdicts([report])[kind]) for kind in kinds]
        for report in reports
    ]
    return document.Table(["Paper"] * named + [kind.capitalize() for kind in kinds], rows)


def _steps(entry: Entry, found: Judgement | Comparison | None) -> Iterator[document.Step]:
    heading = f"{entry.label}: {_verdict(entry, found)}."
    if isinstance(entry, Claim) and isinstance(found, Judgement):
        yield from _claim(entry, found, heading, full=True)
    elif isinstance(entry, Recomputed) and isinstance(found, Comparison):
        words = _joined(entry.caption, entry.assumptions, _agreement(found), entry.fault)
        yield Step(words, [_table(entry, found.rows)], heading=heading)
    else:
        yield Step(getattr(entry, "words", ""), heading=heading)


def _erratum(entry: Entry, found: Judgement | Comparison | None) -> Iterator[document.Step]:
    heading = f"{entry.label}: {_verdict(entry, found)}."
    if isinstance(entry, Claim) and isinstance(found, Judgement) and found.verdict in FAULTY:
        yield from _claim(entry, found, heading, full=False)
    if isinstance(entry, Recomputed) and isinstance(found, Comparison):
        words = _joined(entry.assumptions, _agreement(found), entry.fault)
        if entry.fault and found.differing:
            yield Step(words, [_table(entry, found.differences)], heading=heading)


def _claim(claim: Claim, found: Judgement, heading: str, *, full: bool) -> Iterator[document.Step]:
    words, equations = _shown(claim.statements)
    if found.verdict not in FAULTY or found.corrected is None:
        opening = _joined(words, claim.note, _grounds(found.printed))
        yield Step(opening, map(_equation, equations), heading=heading)
        return
    opening = _joined(words and f"Claimed: {words} Fault:", claim.fault, claim.note)
    yield Step(
        opening + " As printed:" * bool(equations), map(_equation, equations), heading=heading
    )
    new_words, new = _shown(claim.corrections)
    changed = [equation for equation in new if equation not in equations]
    fixed = found.corrected
    evidence = found.printed.evidence * full
    lead = f"The correction is {fixed.verdict}" + f" for {fixed.scope}" * bool(fixed.scope)
    closing = _joined(evidence, lead + ":", new_words, fixed.evidence)
    yield Step(closing, map(_equation, changed))


def _grounds(found: Finding) -> str:
    return _joined(f"Judged for {found.scope}." * bool(found.scope), found.evidence)


def _shown(statements: Sequence[Statement]) -> tuple[str, list[str]]:
    words = _joined(*dict.fromkeys(each.words for each in statements))
    return words, list(dict.fromkeys(text for each in statements for text in each.equations))


def _equation(text: str) -> document.Equation:
    chain, relation = sides(text)
    return document.Equation(*chain, relation=relation)


def _agreement(found: Comparison) -> str:
    if found.differing:
        return f"A dagger marks disagreement: {found.differing} of {found.compared} printed values."
    return f"All {found.compared} printed values agree." * (found.compared > 1)


def _table(entry: Recomputed, rows: Iterable[Sequence[str]]) -> document.Table:
    return document.Table(entry.header, [map(Sentence, row) for row in rows])


def _joined(*sentences: str) -> str:
    return " ".join(filter(None, sentences))
