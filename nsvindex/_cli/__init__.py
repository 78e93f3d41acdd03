"""The `nsvindex` command. Until `main` runs, Ctrl-C gives a traceback, so nothing is loaded yet."""

import sys


def main(argv: list[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    try:
        from contextlib import nullcontext

        from .process import exit_status, interrupts_put_off, quick_start

        def load_and_run() -> None:
            words = sys.argv[1:] if argv is None else argv
            with interrupts_put_off(), quick_start() if argv is None else nullcontext():
                from .commands import make_parser, run

                parser = make_parser(words)
            run(parser, words)

        return exit_status(load_and_run)
    except KeyboardInterrupt:
        print("nsvindex: interrupted", file=sys.stderr)
        return 130
