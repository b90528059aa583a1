from tests.kernel.stand_in import plain_python  # noqa: F401
