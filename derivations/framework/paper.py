"""A paper as data: its claims, definitions and tables, with the verdicts on record."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass

from derivations.framework.findings import Finding, Verdict, combined
from derivations.framework.statements import Formula, Statement
from derivations.framework.tables import Recomputed

FAULTY = ("refuted", "ill-formed")


@dataclass(frozen=True)
class Judgement:
    """The findings on a claim as printed, and on its correction if it has one."""

    printed: Finding
    corrected: Finding | None = None

    @property
    def verdict(self) -> Verdict:
        return self.printed.verdict


@dataclass(frozen=True)
class Claim:
    """One or more statements under the paper's label, such as "Lemma 2, (24)–(26)".

    ``recorded`` is the verdict that a run must find; the pages show the one that it does find. A
    faulty claim needs a ``correction``: statements, or replacements in the printed LaTeX.
    """

    label: str
    statement: Statement | Sequence[Statement]
    recorded: Verdict
    _: KW_ONLY
    note: str = ""
    fault: str = ""
    correction: Statement | Sequence[Statement] | Mapping[str, str] = ()

    def __post_init__(self) -> None:
        if not (self.recorded in FAULTY) == bool(self.fault) == bool(self.corrections):
            raise ValueError(f"{self.label}: a faulty claim, and no other, has a fault and a fix")

    @property
    def statements(self) -> tuple[Statement, ...]:
        return _listed(self.statement)

    @property
    def corrections(self) -> tuple[Statement, ...]:
        if not isinstance(self.correction, Mapping):
            return _listed(self.correction)
        corrected, unused = [], set(self.correction)
        for each in self.statements:
            if isinstance(each, Formula):
                text = "\n".join(each.equations)
                changes = {old: new for old, new in self.correction.items() if old in text}
                corrected.append(each.corrected(changes))
                unused -= changes.keys()
        if unused or len(corrected) < len(self.statements):
            raise ValueError(f"{self.label}: the replacements do not fit the formulas")
        return tuple(corrected)

    def judge(self) -> Judgement:
        printed = combined(each.judge() for each in self.statements)
        fixes = self.corrections
        return Judgement(printed, combined(each.judge() for each in fixes) if fixes else None)

    def surprise(self, found: Judgement) -> str | None:
        """How the outcome departs from the record, if it does."""
        if found.verdict != self.recorded:
            return f"{found.verdict}, but recorded as {self.recorded}. {found.printed.evidence}"
        if found.corrected and found.corrected.verdict not in ("proved", "confirmed"):
            return f"the correction is {found.corrected.verdict}. {found.corrected.evidence}"
        return None


def _listed(statements: Statement | Sequence[Statement]) -> tuple[Statement, ...]:
    return tuple(statements) if isinstance(statements, Sequence) else (statements,)


@dataclass(frozen=True)
class Definition:
    """Something that is neither true nor false; ``words`` say what it defines."""

    label: str
    words: str


@dataclass(frozen=True)
class NotCheckable:
    """A claim that the toolkit cannot judge; ``words`` say what it is, and why not."""

    label: str
    words: str


Entry = Claim | Recomputed | Definition | NotCheckable


@dataclass(frozen=True)
class Part:
    """Entries under a heading, after a paragraph of ``words``."""

    title: str
    entries: Sequence[Entry]
    words: str = ""


@dataclass(frozen=True, kw_only=True)
class Paper:
    """``version`` says which text was read, and ``preface`` how its symbols are read.

    Its equations are numbered 1 to ``equations``, and ``results`` names its theorems, lemmas,
    corollaries, remarks, tables and figures. A test finds each of them among the labels.
    """

    title: str
    authors: str
    version: str
    equations: int
    results: Sequence[str]
    preface: Sequence[str]
    parts: Sequence[Part]

    @property
    def entries(self) -> tuple[Entry, ...]:
        return tuple(entry for part in self.parts for entry in part.entries)

    @property
    def missing(self) -> list[str]:
        """The equations and results that no label mentions."""
        labels = "; ".join(entry.label for entry in self.entries)
        spans = re.findall(r"(?<!\w)\((\d+)\)(?:–\((\d+)\))?", labels)
        cited = {n for low, high in spans for n in range(int(low), int(high or low) + 1)}
        absent = [f"({n})" for n in range(1, self.equations + 1) if n not in cited]
        return absent + [
            name for name in self.results if not re.search(rf"{re.escape(name)}(?!\.?\d)", labels)
        ]
