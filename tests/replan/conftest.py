from pathlib import Path

import pytest

from sccflow.formats.settings import ReadSettings
from sccflow.replanning.in_force import read_plan


@pytest.fixture(scope="session")
def monday():
    """The optimal plan of the bundled melt shop, which starts at 06:00.

    H101: BOF1 06:20-07:00, LF1 07:08-07:43, CC1 07:53-08:37
    H102: BOF1 07:03-07:44, LF2 07:52-08:27, CC1 08:37-09:21
    H103: BOF1 07:45-08:25, LF1 08:33-09:11, CC1 09:21-10:07
    H104: BOF1 08:32-09:14, LF2 09:22-09:57, CC1 10:07-10:51
    """
    return read_plan(Path(__file__).parents[1] / "released/stored/run", ReadSettings())
