"""Config files as editors write them: Hydra would miss a `# @package` behind a byte-order mark."""

from __future__ import annotations

import io
from pathlib import Path

from hydra._internal.core_plugins.file_config_source import FileConfigSource
from hydra.plugins.config_source import ConfigLoadError, ConfigResult
from omegaconf import DictConfig, ListConfig, OmegaConf

from sccflow.config.catalogue import text_of


class FolderSource(FileConfigSource):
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


def load(file: Path) -> DictConfig | ListConfig:
    stream = io.StringIO(text_of(file))
    stream.name = str(file)  # for YAML's messages
    return OmegaConf.load(stream)
