"""The command line: a verb, then words of the form key=value."""

from __future__ import annotations

import argparse
import gc
import io
import signal
import sys
from collections.abc import Sequence
from pkgutil import resolve_name
from typing import NoReturn

from sccflow.cli.errors import reported
from sccflow.cli.verbs import KEYS, VERBS
from sccflow.version import __version__


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    for kill in signal.SIGINT, signal.SIGTERM:  # either keeps the plan, in a background job too
        signal.signal(kill, signal.default_int_handler)
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace", line_buffering=True)
    gc.set_threshold(50_000)  # imports make many objects and no garbage
    status = run(sys.argv[1:] if arguments is None else arguments)
    gc.freeze()  # nor is there any use in collecting them on the way out
    sys.exit(status)


def run(arguments: Sequence[str]) -> int:
    """Carry out a command line, and return its exit status."""
    return reported(lambda: _dispatch(arguments))


def _dispatch(arguments: Sequence[str]) -> int | None:
    options = _parser(None).parse_intermixed_args(arguments)
    words, verb = options.words, None
    if words and words[0] == "help":
        options.help, words = True, words[1:]
    if words and words[0].isalpha():
        verb, *words = words
        if verb not in VERBS:
            from sccflow.config.checks import unknown

            raise unknown("verb", verb, VERBS)
    if options.help:
        _parser(verb).print_help()
        return 0
    from sccflow.cli.command import Command

    verb = verb or "solve"
    if options.multirun and not options.cfg:
        from sccflow.cli.sweep import sweep

        return sweep(verb, words, options.config_dir)
    command = Command(verb, words, options.config_dir)
    if options.cfg:
        command.print_config()
        return 0
    return resolve_name(f"sccflow.cli.{VERBS[verb].function}")(command)


def _parser(verb: str | None) -> argparse.ArgumentParser:
    about = VERBS[verb or "solve"]
    keys = "".join(f"  {key:<12}{KEYS[key]}\n" for key in about.keys.split())
    description = f"{about.summary[0].upper()}{about.summary[1:]}."
    if verb is None:
        verbs = "".join(f"  {name:<12}{each.summary}\n" for name, each in VERBS.items())
        description = f"Schedules for steelmaking and continuous casting.\n\nverbs:\n{verbs}"
    parser = argparse.ArgumentParser(
        prog="sccflow",
        usage=f"sccflow {verb or '[VERB]'} [key=value ...] [options]",
        description=description + (keys and f"\nkeys of {verb or 'solve'}:\n{keys}"),
        epilog=f"example:\n  {about.example}\n\nexit status: 0 done, 1 check found broken rules, "
        "2 bad input, 3 no feasible schedule",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        add_help=False,
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("words", nargs="*", help=argparse.SUPPRESS)
    add("-h", "--help", action="store_true", help="this text, or after a verb, that verb's")
    add("--version", action="version", version=f"sccflow {__version__}")
    add("--config-dir", action="append", default=[], metavar="DIR", help="your configs and plugins")
    add("-c", "--cfg", choices=["job"], help="print the resolved config, and do nothing else")
    add("--resolve", action="store_true", help=argparse.SUPPRESS)  # Hydra's; --cfg always resolves
    add("-m", "--multirun", action="store_true", help="solve each combination of key=a,b,c")
    return parser
