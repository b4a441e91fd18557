import pytest

from gpuecg.io.formats import open_recording


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, fs=None, name="r.txt", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return open_recording(tmp_path / name, None, fs)

    return write_and_read
