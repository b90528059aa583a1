"""Places for a store. The S3 server is moto's, started here on loopback, with dummy credentials."""

import os
import threading
import uuid

import fsspec
import pytest

from scanner.store.location import base
from tests.store.places import Place


class Service:
    """moto, which answers with an error wherever `refuse(request)` gives a status and a code."""

    def __init__(self):
        from moto.server import DomainDispatcherApplication, create_backend_app

        self.moto, self.refuse = DomainDispatcherApplication(create_backend_app), None

    def __call__(self, request, respond):
        if not (refusal := self.refuse and self.refuse(request)):
            return self.moto(request, respond)
        status, code = refusal
        body = f"<Error><Code>{code}</Code><Message>{code}</Message></Error>".encode()
        respond(f"{status} {code}", [("Content-Length", str(len(body)))])
        return [body]


@pytest.fixture(scope="session")
def running_service():
    return Service()


@pytest.fixture
def service(running_service):
    yield running_service
    running_service.refuse = None


@pytest.fixture(scope="module")
def options(running_service):
    from werkzeug.serving import make_server

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        patch.setenv("AWS_CONFIG_FILE", os.devnull)
        patch.setenv("AWS_SHARED_CREDENTIALS_FILE", os.devnull)
        patch.setenv("no_proxy", "127.0.0.1")
        patch.delenv("AWS_PROFILE", raising=False)
        server = make_server("127.0.0.1", 0, running_service, threaded=True)
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        given = {"key": "dummy", "secret": "dummy", "endpoint_url": f"http://127.0.0.1:{server.port}"}
        try:
            fsspec.filesystem("s3", **given).makedirs("maps", exist_ok=True)
            yield given
        finally:
            server.shutdown()
            server.server_close()


@pytest.fixture
def place(request, tmp_path):
    """A store whose name, read as a glob pattern, is its neighbour's. The parameter is its kind."""
    kind = getattr(request, "param", "disk")
    parent = {"disk": tmp_path, "memory": "memory://maps", "s3": "s3://maps"}[kind]
    options = request.getfixturevalue("options") if kind == "s3" else None
    return Place(f"{parent}/{uuid.uuid4().hex}/run[1].zarr", options)


@pytest.fixture(autouse=True)
def no_waiting(monkeypatch):
    monkeypatch.setattr(base, "PAUSES", (0, 0, 0))
    monkeypatch.setattr(base, "SETTLE_SECONDS", 0)
