"""``python -m derivations``: judge the papers, and write or check their pages."""

import sys
from pathlib import Path

import click

from derivations import PAPERS
from derivations.framework import pages
from derivations.framework.running import Report, run
from symbolic_polling import PollingError

ROOT = Path(__file__).resolve().parent.parent


@click.command(epilog="Example: python -m derivations batch_arrivals --pdf build")
@click.argument("papers", nargs=-1, type=click.Choice(PAPERS), metavar="[PAPER]...")
@click.option("--check", is_flag=True, help="Write no page; fail if one is stale.")
@click.option(
    "--pdf",
    type=click.Path(file_okay=False, path_type=Path),
    help="Also typeset each page into this directory.",
)
@click.option("--workers", type=click.IntRange(1), help="Processes; by default one for each core.")
def main(papers: tuple[str, ...], check: bool, pdf: Path | None, workers: int | None) -> None:
    """Judge the claims of every paper, or of the PAPERs named as their modules are.

    Writes docs/papers/, and after a run of all papers docs/errata.md and the count in README.md.
    Exits with 1, and writes nothing, unless every verdict is the recorded one.
    """
    try:
        reports = []
        for report in run([name for name in PAPERS if name in (papers or PAPERS)], workers):
            count = pages.verdicts([report])
            click.echo(f"{report.name}: " + ", ".join(f"{count[v]} {v}" for v in sorted(count)))
            reports.append(report)
        problems = [line for report in reports for line in report.surprises]
        problems = problems or _publish(reports, check, pdf)
    except (PollingError, OSError) as error:
        click.echo("; ".join([str(error), *getattr(error, "__notes__", [])]), err=True)
        sys.exit(2)
    for problem in problems:
        click.echo(problem, err=True)
    sys.exit(1 if problems else 0)


def _publish(reports: list[Report], check: bool, pdf: Path | None) -> list[str]:
    """Brings the files up to date, or with ``check`` says which are not."""
    whole = len(reports) == len(PAPERS)
    made = [*map(pages.paper_page, reports), *([pages.errata_page(reports)] if whole else [])]
    files = {ROOT / "docs" / f"{page.path}.md": page.markdown for page in made}
    problems = []
    if whole:
        lines = _read(ROOT / "README.md").splitlines()
        counted = [pages.count_line(reports) if pages.MARK in line else line for line in lines]
        if pages.MARK in "".join(lines):
            files[ROOT / "README.md"] = "\n".join(counted) + "\n"
        else:
            problems.append(f"README.md has no count: add the line {pages.MARK}")
    for path, text in files.items():
        if _read(path) == text:
            continue
        if check:
            problems.append(f"{path.relative_to(ROOT)} is stale: run python -m derivations")
        else:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text, encoding="utf-8", newline="\n")
    if pdf is not None:
        pdf.mkdir(parents=True, exist_ok=True)
        for page in made:
            page.content.save(pdf / f"{Path(page.path).name}.pdf")
    return problems


def _read(path: Path) -> str:
    return path.read_text(encoding="utf-8") if path.exists() else ""


if __name__ == "__main__":
    main(prog_name="python -m derivations")
