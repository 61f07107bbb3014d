"""The command line. Commands import the library inside their bodies, so that ``--help`` answers at once."""

import typer

app = typer.Typer(
    help="Find the mix of lines and reinsurance that earns most for the risk carried.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


@app.callback()
def _root() -> None:
    pass


def main() -> None:
    app(prog_name="linemix")
