"""The `nsvindex` command. Until `main` runs, Ctrl-C gives a traceback, so nothing is loaded yet."""

import sys


def main(argv: list[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    try:
        from .process import exit_status, interrupts_put_off

        def load_and_run() -> None:
            with interrupts_put_off():
                from .commands import run
            run(sys.argv[1:] if argv is None else argv)

        return exit_status(load_and_run)
    except KeyboardInterrupt:
        print("nsvindex: interrupted", file=sys.stderr)
        return 130
