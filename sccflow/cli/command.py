"""One command line, composed and checked."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from sccflow.app.requests import OWN_KEYS, VERBS
from sccflow.cli.hydra_compatibility import interpolated
from sccflow.config.composer import Composer
from sccflow.config.overrides import Overrides, key_of, parse
from sccflow.config.resolving import Kind, request_for
from sccflow.credentials import without_logins
from sccflow.model.errors import InputError
from sccflow.settings.checks import unknown
from sccflow.settings.run import as_yaml
from sccflow.system import pasteable


class Command:
    def __init__(
        self, verb: str, words: Sequence[str], config_dirs: Sequence[str], file: Path | None = None
    ) -> None:
        """`file` is the config that -cp and -cn name."""
        # Only verify chooses a term by its name. Elsewhere its weight does.
        chosen = [word for word in words if verb == "verify" and key_of(word) == "term"]
        self.terms = [word.partition("=")[2] for word in chosen]
        self.overrides = parse(word for word in words if word not in chosen)
        for key in self.overrides.keys:
            # Given to another verb, these would be passed over in silence.
            if key in (*OWN_KEYS, "initial") and key not in VERBS[verb].keys():
                taker = next(name for name, kind in VERBS.items() if key in kind.keys())
                raise InputError(f"{verb} has no use for {key}=. It belongs to `sccflow {taker}`.")
        self.composer = composer_for(verb, self.overrides, config_dirs, file)
        options = [f"--config-dir={folder}" for folder in config_dirs]
        options += ["-cp", str(file.parent), "-cn", file.name] if file else []
        self.line = pasteable(["sccflow", verb, *map(without_logins, words), *options])

    def request(self, kind: type[Kind], **more: Any) -> Kind:
        request = request_for(kind, self.composer, self.overrides, writes=True, **more)
        if "${" not in (out := request.settings.out or ""):
            return request
        out = interpolated(out, self.composer.resolved(self.overrides))
        return request_for(kind, self.composer, self.overrides | {"out": out}, writes=True, **more)

    def print_config(self, package: str | None = None) -> None:
        node: Any = self.composer.resolved(self.overrides)
        if "${" in (node["out"] or ""):
            node["out"] = interpolated(node["out"], node)
        for part in package.split(".") if package and package != "_global_" else ():
            if not isinstance(node, dict) or part not in node:
                raise unknown("package", part, node if isinstance(node, dict) else ())
            node = node[part]
        if package and isinstance(node, dict):
            print(f"# @package {package}")
        print(as_yaml(node).removesuffix("...\n"), end="")

    def print_hydras(self, cfg: str | None, package: str | None, info: str | None) -> None:
        """What Hydra knows of itself and of the config files."""
        from sccflow.config import hydra_internals

        root = self.composer.root
        with self.composer.hydra.loading(self.overrides) as (loader, words):
            if cfg:
                hydra_internals.show_config(loader, root, words, cfg, package)
            else:
                hydra_internals.show_info(loader, root, words, str(info))


def composer_for(
    verb: str, overrides: Overrides, config_dirs: Sequence[str], file: Path | None
) -> Composer:
    if file is None:
        return Composer(config_dirs)
    from sccflow.config.composition import config_errors
    from sccflow.config.recorded import read_base, to_replay, without_stale_shop
    from sccflow.settings.provenance import warn_of_other_code

    with config_errors():
        base = read_base(file)
    folders = [*config_dirs, str(file.parent)]
    if "defaults" in base:  # a primary config of Hydra's kind, which builds on ours
        return Composer(folders, root=file.stem)
    base = to_replay(file, base, verb, overrides.keys)
    code = base.pop("code", None)  # not sooner: a record without it counts as an old release's
    if "instance" in overrides.values:
        base = without_stale_shop(base, overrides.values["instance"])
    composer = Composer(folders, base)
    warn_of_other_code(code, file)  # which lies in those folders
    return composer
