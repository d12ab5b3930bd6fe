"""Reruns section 4 of Wu, Shi and Wang (2019) on both feeders. See docs/paper.md."""

import re
import tempfile
import time
from pathlib import Path

import click
import figures
import runs
import tables

DOCS = runs.HERE.parents[1] / "docs"

Parts = dict[str, str]


def cases(out: Path) -> tuple[Parts, Parts]:
    results = runs.three_cases(out)
    checks = {case: runs.verified(case, out) for case in (2, 3)}
    texts = {
        "Cases 1 to 3": tables.cases(results),
        "Table 4": tables.economics(results[1]),
        "Verification": tables.checks(checks),
    }
    return texts, figures.of_cases(results, checks[2])


def sweeps(out: Path, every_cut: bool, options: list[str]) -> tuple[Parts, Parts]:
    small, large = (runs.steps(feeder, out, every_cut, options) for feeder in runs.MAX_ISLANDS)
    texts = {
        "Table 5": tables.installed("ieee33", small),
        "Table 6": tables.solve_effort("ieee33", small),
        "Figure 8": tables.premiums(small),
        "Table 9": tables.installed("ieee123", large),
        "Table 10": tables.solve_effort("ieee123", large),
        "Figure 11": tables.premiums(large),
    }
    return texts, figures.of_sweeps(small, large)


def rewrite(page: Path, texts: Parts) -> None:
    """Puts each text between its `<!-- NAME -->` and the next `<!-- end -->`."""
    content = page.read_text(encoding="utf-8")
    for name, text in texts.items():
        found = re.search(rf"<!-- {name} -->\n(.*?)<!-- end -->", content, re.DOTALL)
        if found is None:
            raise SystemExit(f"{page} has no place for {name}")
        content = f"{content[: found.start(1)]}\n{text}\n\n{content[found.end(1) :]}"
    page.write_text(content, encoding="utf-8")


def save(drawn: Parts, folder: Path) -> None:
    for name, svg in drawn.items():
        (folder / f"paper-figure-{name}.svg").write_text(svg + "\n", encoding="utf-8")


@click.command(help=__doc__)
@click.option("--out", default="paper-results", type=click.Path(file_okay=False, path_type=Path))
@click.option("--quick", is_flag=True, help="Only Cases 1 to 3 and their verification.")
@click.option("--all-cuts", is_flag=True, help="Solve all 3,528 cuts of the 123-bus feeder.")
@click.option("--scheduler", metavar="ADDRESS", help="Run the sweeps on this Dask cluster.")
@click.option("--docs", is_flag=True, help="Solve everything anew, and refresh docs/paper.md.")
def main(out: Path, quick: bool, all_cuts: bool, scheduler: str | None, docs: bool) -> None:
    if docs and all_cuts:
        raise click.UsageError("the page describes the sample, so --docs cannot go with --all-cuts")
    started = time.perf_counter()
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch) if docs else out  # a resumed sweep would bring its old times along
        texts, drawn = cases(out)
        if not quick:
            more = sweeps(out, all_cuts, ["--scheduler", scheduler] if scheduler else [])
            texts |= more[0] | {"Machine": tables.machine(time.perf_counter() - started)}
            drawn |= more[1]
    report = "\n".join(f"## {name}\n\n{text}\n" for name, text in texts.items())
    click.echo(report)
    if docs:
        rewrite(DOCS / "paper.md", texts)
        save(drawn, DOCS / "images")
    else:
        (out / "tables.md").write_text(report, encoding="utf-8")
        save(drawn, out)
        click.echo(f"Written to {out}.", err=True)


if __name__ == "__main__":
    main()
