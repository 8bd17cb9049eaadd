"""The command that backtests several models."""

from typing import Annotated

from typer import Option

from mainsight.cli.import_options import import_options
from mainsight.cli.model_options import model_options
from mainsight.cli.options import Breaks, Choices, Out, Pipes, given, text, with_groups
from mainsight.cli.terminal import showing_progress, tabulate, tell, warn


@with_groups(data=import_options, settings=model_options)
def compare(
    pipes: Pipes,
    breaks: Breaks,
    out: Out,
    data: Choices,
    settings: Choices,
    model: Annotated[
        list[str] | None, text("--model", "NAME", "Repeatable. By default, every model.")
    ] = None,
    cutoff: Annotated[
        list[str] | None,
        text("--cutoff", "DATE", "The last day of a fit. By default up to three, at the end."),
    ] = None,
    years: Annotated[
        int | None,
        text(
            "--years", "N", "Years scored after each. By default a fifth of the records, up to 5."
        ),
    ] = None,
    no_contributions: Annotated[
        bool, Option("--no-contributions", help="Do not refit without each covariate.")
    ] = False,
) -> None:
    """Backtest several models and two simple rules on the same data."""
    from mainsight.cli.summaries import show_import
    from mainsight.formats.inventory.reader import import_inventory
    from mainsight.formats.options import ImportOptions
    from mainsight.project.comparing import COMPARISON_FILES, Contest, run_contest, write_comparison
    from mainsight.project.provenance import recorded_results
    from mainsight.report.comparison_page import problems, score_grid, verdict

    options = ImportOptions.of(data)
    contest = Contest.of(
        given(
            models=model,
            settings=settings,
            cutoffs=cutoff,
            years=years,
            contributions=not no_contributions,
        )
    )
    decisions = {"data": data, **contest.model_dump(exclude_defaults=True)}
    results = recorded_results(out, COMPARISON_FILES, [pipes, breaks, *options.files], decisions)
    with showing_progress() as progress, results as scratch:
        inventory = import_inventory(pipes, breaks, options, progress)
        comparison = run_contest(contest, inventory, progress)
        write_comparison(comparison, inventory, scratch)
    show_import(inventory)
    tell()
    scores = score_grid(comparison.table, brief=True)
    tabulate(scores.headers, scores.rows, scores.numeric)
    tell()
    for sentence in verdict(comparison):
        tell(sentence)
    warn([*inventory.account.warnings, *problems(comparison)])
    tell(f"Open {out / 'report.html'} for the full report.")
