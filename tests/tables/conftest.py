import pytest

from scanner import Model, read_points

MODEL = Model(
    {"S": "h1*S - m*d*K", "R": "β*S - alpha_1*R", "N1": "-N1"},
    {"h1": 1, "m": 1, "d": 1, "K": 1, "β": 1, "alpha_1": 1},
    {"S": 1, "R": 1, "N1": 1},
)


@pytest.fixture(scope="module")
def model():
    return MODEL


@pytest.fixture(scope="module")
def read(tmp_path_factory, model):
    """Saves text or bytes, and reads them as a table."""
    path = tmp_path_factory.mktemp("tables") / "t.csv"

    def save_and_read(content, **options):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_points(path, model, **options)

    return save_and_read
