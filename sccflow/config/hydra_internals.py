"""All that sccflow uses of Hydra's private parts. An upgrade should touch no other file."""

from __future__ import annotations

import io
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.core_plugins.file_config_source import FileConfigSource
from hydra._internal.sources_registry import SourcesRegistry
from hydra._internal.utils import create_config_search_path
from hydra.core.config_loader import ConfigLoader
from hydra.plugins.config_source import ConfigLoadError, ConfigResult
from omegaconf import DictConfig, ListConfig, OmegaConf

from sccflow.config.catalogue import text_of


def loader_of(folders: Sequence[Path]) -> ConfigLoader:
    """One of our own, which leaves a host application's alone."""
    SourcesRegistry.instance().register(_FolderSource)
    search_path = create_config_search_path(None)
    for folder in folders[::-1]:
        search_path.prepend("sccflow", f"{_FolderSource.scheme()}://{folder}")
    return ConfigLoaderImpl(search_path)


def load(file: Path) -> DictConfig | ListConfig:
    stream = io.StringIO(text_of(file))
    stream.name = str(file)  # for YAML's messages
    return OmegaConf.load(stream)


def show_config(loader: ConfigLoader, root: str, words: list[str], cfg: str, package: Any) -> None:
    _hydra(root, loader).show_cfg(root, words, cfg, package)


def show_info(loader: ConfigLoader, root: str, words: list[str], topic: str) -> None:
    _hydra(root, loader).show_info(topic, root, words)


def install_completion(loader: ConfigLoader, root: str, words: list[str]) -> None:
    _hydra(root, loader).shell_completion(root, words)


def multirun(
    loader: ConfigLoader, name: str, root: str, words: list[str], job: Callable[[Any], Any]
) -> list[Any]:
    """What each job returned."""
    batches = _hydra(name, loader).multirun(root, job, words, False)
    return [done.return_value for batch in batches for done in batch]


def _hydra(name: str, loader: ConfigLoader) -> Any:
    from hydra._internal.hydra import Hydra

    return Hydra(name, loader)


class _FolderSource(FileConfigSource):
    """Hydra's own would miss a `# @package` behind the byte-order mark that some editors write."""

    @staticmethod
    def scheme() -> str:
        return "folder"

    def load_config(self, config_path: str) -> ConfigResult:
        file = Path(self.path, self._normalize_file_name(config_path))
        if not file.exists():
            raise ConfigLoadError(f"Config not found : {file}")
        return ConfigResult(
            config=load(file),
            path=self.full_path(),
            provider=self.provider,
            header=self._get_header_dict(text_of(file)[:512]),
        )
