import pytest


@pytest.fixture
def embedded_env(tmp_path):
    """The environment of somebody who has set nothing but a data folder."""
    return {"PHR_DATA_DIR": tmp_path / "my data", "DATABASE_URL": None, "PHR_SECRET_KEYS": None}
