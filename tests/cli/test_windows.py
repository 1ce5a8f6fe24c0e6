"""What differs on Windows, as far as it can be tested elsewhere."""

from pathlib import PurePosixPath, PureWindowsPath
from urllib.parse import urlparse

import pytest

from sccflow.system import file_uri, pasteable


@pytest.mark.parametrize(
    ("word", "typed"),
    [
        (r"shop=C:\Werk\Süd\shop.yaml", r"shop=C:\Werk\Süd\shop.yaml"),
        (r"shop=C:\My Plans\shop.yaml", r'"shop=C:\My Plans\shop.yaml"'),
        ("read.notes=a,b", '"read.notes=a,b"'),
        ("out=R&D", '"out=R&D"'),
        ("out=C:\\My Plans\\", '"out=C:\\My Plans\\\\"'),
        ('read.notes=12" slab', '"read.notes=12"" slab"'),
    ],
)
def test_advice_is_quoted_for_the_windows_shell(word, typed):
    assert pasteable(["sccflow", word], "win32") == f"sccflow {typed}"


def test_a_network_share_is_no_host():
    parts = urlparse(file_uri(PureWindowsPath(r"\\server\plans\outputs")))
    assert (parts.netloc, parts.path) == ("", "//server/plans/outputs")
    assert file_uri(PureWindowsPath(r"C:\plans")) == "file:///C:/plans"
    assert file_uri(PurePosixPath("/plans/März")) == "file:///plans/M%C3%A4rz"
