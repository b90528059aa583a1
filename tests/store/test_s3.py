import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import s3fs
import xarray as xr

import scanner
from scanner import ScannerError
from scanner.store.location import locate
from tests.store.places import HARVESTS, cells_of

AXES = {"h1": np.linspace(0.01, 0.54, 64), "m": np.linspace(0, 0.99, 64)}
KEEP = ["density_mean"]


def scan(store, options, **arguments):
    return scanner.scan("melese2020", AXES, keep=KEEP, store=store, storage_options=options, **arguments)


def test_parts_race_on_s3_and_damage_is_mended(options):
    expected = scanner.scan("melese2020", AXES, keep=KEEP)
    together = threading.Barrier(3)

    def run_part(number):
        together.wait()
        return scan("s3://maps/raced.zarr", options, part=(number, 3)).encoding["cells_computed"]

    with ThreadPoolExecutor(3) as pool:
        assert sum(pool.map(run_part, (1, 2, 3))) == 64 * 64
    xr.testing.assert_identical(
        xr.open_zarr("s3://maps/raced.zarr", storage_options=options).load(), expected
    )

    bucket = s3fs.S3FileSystem(**options)
    bucket.pipe_file("maps/raced.zarr/density_mean/c/0/0/0", b"")
    bucket.rm_file("maps/raced.zarr/regime/c/1/1")
    mended = scan("s3://maps/raced.zarr", options)
    assert mended.encoding["cells_computed"] == 2 * 32 * 32
    xr.testing.assert_identical(mended.load(), expected)
    xr.testing.assert_identical(scanner.rescan("s3://maps/raced.zarr", storage_options=options), expected)


def test_the_first_header_stays(options):
    store = locate("s3://maps/first.zarr", options)
    store.write_if_absent("zarr.json", b"first")
    store.write_if_absent("zarr.json", b"second")
    assert store.read("zarr.json") == b"first"


def test_overwrite_replaces_only_a_store_of_ours(options):
    bucket = s3fs.S3FileSystem(**options)
    bucket.pipe_file("maps/papers/thesis.tex", b"years of work")
    for place in ("s3://maps/papers", "s3://maps/papers/thesis.tex", "s3://maps"):
        with pytest.raises(ScannerError, match="not a store"):
            scan(place, options, overwrite=True)
    assert bucket.find("maps/papers") == ["maps/papers/thesis.tex"]

    scan("s3://maps/again.zarr", options)
    with pytest.raises(ScannerError, match="parameter alpha"):
        scan("s3://maps/again.zarr", options, parameters={"alpha": 0.3})
    replaced = scan("s3://maps/again.zarr", options, parameters={"alpha": 0.3}, overwrite=True)
    xr.testing.assert_identical(
        replaced.load(), scanner.scan("melese2020", AXES, keep=KEEP, parameters={"alpha": 0.3})
    )


def test_a_missing_bucket_is_a_clear_error(options):
    with pytest.raises(ScannerError, match=r"Cannot write the store s3://absent/map\.zarr"):
        scan("s3://absent/map.zarr", options)


@pytest.mark.parametrize("place", ["s3"], indirect=True)
def test_a_service_without_conditional_writes_works(place, service):
    refused = []

    def conditions(request):
        if request["REQUEST_METHOD"] == "PUT" and "HTTP_IF_NONE_MATCH" in request:
            refused.append(request["PATH_INFO"])
            return 501, "NotImplemented"

    service.refuse = conditions
    place.scan(1, part=(1, 2))
    assert cells_of(place.scan(1), 1) == len(HARVESTS)
    assert refused
