import os

import pytest

from gpuecg import score_cohort, score_record
from gpuecg.cohort import task


@pytest.fixture
def score(tmp_path, monkeypatch):
    """Score into one run folder in this process; `score.work` lists what each call scored."""

    def spy(path, **arguments):
        call.work.append(os.path.basename(path))  # noqa: PTH119
        return score_record(path, **arguments)

    def call(inputs, **arguments):
        call.work = []
        return score_cohort(inputs, tmp_path / "run", workers=1, **arguments)

    monkeypatch.setattr(task, "score_record", spy)
    return call
