"""The command line. Commands import the library inside their bodies, so that ``--help`` answers at once."""

import sys
from typing import Annotated

import typer

from linemix.cli import allocate, backtest, init, price, questions, quote, run, serve, simulate
from linemix.cli.process import Commands, forgive_unprintable, tune_process, watch_for_interrupt
from linemix.shadowing import PACKAGES, require_ours
from linemix.version import __version__

app = typer.Typer(
    cls=Commands,
    help="Find the mix of lines and reinsurance that earns most for the risk carried. Start with: linemix demo",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

_QUESTIONS = questions.check, questions.optimise, questions.frontier, questions.reinsure, questions.compare
for _command in (
    run.demo,
    init.init,
    run.run,
    serve.serve,
    *_QUESTIONS,
    allocate.allocate,
    price.price,
    quote.quote,
    backtest.backtest,
    simulate.simulate,
):
    app.command()(_command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"linemix {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version and exit.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    forgive_unprintable()


def main() -> None:
    try:
        for package in PACKAGES:
            require_ours(package)
    except ImportError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    tune_process()
    watch_for_interrupt()
    app(prog_name="linemix")
