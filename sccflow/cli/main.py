"""The command line: a verb, then words of the form key=value."""

from __future__ import annotations

import argparse
import gc
import io
import re
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from pkgutil import resolve_name
from typing import NoReturn

from sccflow.app.requests import VERBS
from sccflow.cli.errors import reported
from sccflow.settings.keys import keys_of
from sccflow.settings.schema import Settings
from sccflow.study.tracking.background import results_first
from sccflow.version import __version__

# The module that prints for a verb, where it is not named after it.
_MODULES = {"replan": "solve", "list": "listing"}
_MODULES |= dict.fromkeys(("show", "undo", "adopt", "compare"), "plans")
_MODULES |= dict.fromkeys(("bench", "tune", "reproduce"), "study")
_MODULES |= dict.fromkeys(("init", "convert", "generate", "export"), "files")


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

    def command() -> int:
        with results_first():  # an error is a result too, so it is reported within
            return reported(lambda: _dispatch(arguments))

    return reported(command)


def _dispatch(arguments: Sequence[str]) -> int | None:
    options = _parser(None).parse_intermixed_args(arguments)
    words, verb = options.words, None
    if words and words[0] == "help":
        options.help, words = True, words[1:]
    if words and words[0].isalpha():
        verb, *words = words
        if verb not in VERBS:
            from sccflow.settings.checks import unknown

            raise unknown("verb", verb, VERBS)
    if options.help:
        _parser(verb).print_help()
        return 0
    from sccflow.cli import hydra_compatibility
    from sccflow.cli.command import Command

    if options.shell_completion:
        hydra_compatibility.complete(words)
        return 0
    verb = verb or "solve"
    words = hydra_compatibility.in_our_terms(_with_keys(words, VERBS[verb].positional))
    folders, file = _config_of(options)
    if options.multirun and not (options.cfg or options.info):
        from sccflow.cli.sweep import sweep

        return sweep(verb, words, folders, file)
    command = Command(verb, words, folders, file)
    if options.cfg or options.info:
        # Hydra's own print of the job would lack the paths and names, which bypass it.
        if options.cfg == "job" or options.info == "config":
            command.print_config(options.package)
        else:
            command.print_hydras(options.cfg, options.package, options.info)
        return 0
    return resolve_name(f"sccflow.cli.{_MODULES.get(verb, verb)}:run_{verb}")(command)


def _with_keys(words: Sequence[str], positional: Sequence[str]) -> list[str]:
    """As in `sccflow show monday`: the first bare words stand for the keys that are not given."""
    keys = [key for key in positional if not any(word.startswith(f"{key}=") for word in words)]
    bare = (k for k, word in enumerate(words) if "=" not in word and not re.match(r"~\w", word))
    named = dict(zip(bare, keys))
    return [f"{named[k]}={word}" if k in named else word for k, word in enumerate(words)]


def _config_of(options: argparse.Namespace) -> tuple[list[str], Path | None]:
    """The user's config folders, and the file that the command builds on."""
    folders, path, name = options.config_dir, options.config_path, options.config_name
    if name in (None, "sccflow"):
        if not path or not Path(path, "config.yaml").expanduser().is_file():
            return [*folders, path] if path else folders, None
        name = "config"
    name = name if name.endswith((".yaml", ".yml")) else f"{name}.yaml"
    files = [Path(folder, name).expanduser() for folder in ([path] if path else [*folders, "."])]
    return folders, next((file for file in files if file.is_file()), files[0]).absolute()


def _parser(verb: str | None) -> argparse.ArgumentParser:
    about = VERBS[verb or "solve"]
    meanings = {k: x.metadata["meaning"] for k, x in (keys_of(Settings) | keys_of(about)).items()}
    meanings["experiment"] = "a whole study from one file"
    keys = "".join(_entry(key, meanings[key]) for key in about.keys())
    description = str(about.__doc__)
    if verb is None:
        summaries = {name: str(kind.__doc__).rstrip(".") for name, kind in VERBS.items()}
        verbs = "".join(_entry(name, x[0].lower() + x[1:]) for name, x in summaries.items())
        description = f"Schedules for steelmaking and continuous casting.\n\nverbs:\n{verbs}"
    parser = argparse.ArgumentParser(
        prog="sccflow",
        usage=f"sccflow {verb or '[VERB]'} [key=value ...] [options]",
        description=description + (keys and f"\nkeys of {verb or 'solve'}:\n{keys}"),
        epilog=f"example:\n  {about.example}\n\nexit status: 0 done, 1 check, verify or reproduce "
        "found faults, 2 bad input, 3 no feasible schedule",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        add_help=False,
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("words", nargs="*", help=argparse.SUPPRESS)
    add("-h", "--help", action="store_true", help="this text, or after a verb, that verb's")
    add("--version", action="version", version=f"sccflow {__version__}")
    told = "your configs and plugins"
    add("-cd", "--config-dir", action="append", default=[], metavar="DIR", help=told)
    add("-cp", "--config-path", metavar="DIR", help="a run's folder, to run it again")
    add("-cn", "--config-name", metavar="NAME", help="the config in that folder (config)")
    add("-c", "--cfg", choices=["job", "hydra", "all"], help="print the config, and stop")
    add("-p", "--package", metavar="KEY", help="with --cfg: only this part, such as algo")
    topics = ["all", "config", "defaults", "defaults-tree", "plugins", "searchpath"]
    told = f"print Hydra's {', '.join(topics[1:])} or all, and stop"
    add("-i", "--info", nargs="?", const="all", choices=topics, metavar="TOPIC", help=told)
    told = 'for Tab: eval "$(sccflow -sc install=bash)"'
    add("-sc", "--shell-completion", action="store_true", help=told)
    add("-r", "--run", action="store_true", help=argparse.SUPPRESS)  # Hydra's, and the default
    add("--resolve", action="store_true", help=argparse.SUPPRESS)  # Hydra's; --cfg always resolves
    add("-m", "--multirun", action="store_true", help="solve each combination of key=a,b,c")
    return parser


def _entry(name: str, text: str) -> str:
    return f"  {name:<12}" + text.replace("\n", "\n" + " " * 14) + "\n"
