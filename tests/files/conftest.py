import pytest

import hydro


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "array.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return hydro.read_array(path, **options)

    return read
