import pytest

import msrap_jax as mj


@pytest.fixture
def load(tmp_path):
    def written(content, name="parts.csv", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return mj.load(tmp_path / name, **{"demand": 1} | options)

    return written
