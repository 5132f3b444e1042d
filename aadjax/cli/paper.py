"""The `paper` command."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from aadjax._text import counted
from aadjax.cli.common import (
    NoCache,
    as_folder,
    exit_if_failed,
    listed,
    prepare_file,
    set_up_cache,
)


def paper(
    out: Annotated[Path, typer.Option("--out", "-o", help="The folder for the runs and report.html.")],
    parts: Annotated[
        list[str] | None,
        typer.Argument(help="Any of table1, maf, figures, delta, motsp, water, ablation. By default all."),
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Run a small version, in a few minutes.")] = False,
    summaries: Annotated[
        Path | None, typer.Option(help="Also write Markdown tables, CSV files and figures to this folder.")
    ] = None,
    no_cache: NoCache = False,
) -> None:
    """Run the MOEA-AAD paper's experiments again, and say what holds."""
    out = as_folder(out, "report.html")
    set_up_cache(no_cache)

    from aadjax.paper import experiments, report, running

    scope = experiments.make_scope(listed(parts), quick)
    if summaries is not None:
        prepare_file(summaries / "results.md")
    typer.echo(
        f"{counted(scope.n_runs, 'run')} in {', '.join(scope.parts)}. Those already in {out} are kept."
    )
    if quick:
        typer.echo(report.SMALL_VERSION)
    findings = running.run_scope(scope, out, progress=sys.stderr.isatty())
    times = running.minutes_by_part(out, scope.parts)
    content = report.sections(findings, times)
    typer.echo(f"Wrote {report.write_report(out / 'report.html', findings, content)}")
    if summaries is not None:
        typer.echo(f"Wrote {report.write_summaries(summaries, findings, content)}")
    exit_if_failed(findings.failures)
