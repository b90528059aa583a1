"""What enters the cache, and under which key."""

import os
import shutil
import tempfile

import pytest

from scanner.kernel.compiling import cache, stages
from scanner.kernel.compiling.process import CompilerError
from scanner.kernel.compiling.sources import Sources


@pytest.fixture
def build(tmp_path, monkeypatch):
    monkeypatch.setenv("SCANNER_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(cache.tempfile, "tempdir", str(tmp_path))

    def build():
        build.count += 1
        return b"code\nmore", {"states": 3}

    build.count = 0
    return build


def test_code_is_built_once_for_each_description(build):
    assert cache.cached("a", build) == cache.cached("a", build) == (b"code\nmore", {"states": 3})
    cache.cached("b", build)
    assert build.count == 2


@pytest.mark.parametrize("kept", [0, 10, -1])
def test_a_cut_file_is_built_again(build, tmp_path, kept):
    cache.cached("a", build)
    (path,) = (tmp_path / "cache").iterdir()
    path.write_bytes(path.read_bytes()[:kept])
    assert cache.cached("a", build) == cache.cached("a", build) == (b"code\nmore", {"states": 3})
    assert build.count == 2


def test_another_processor_gets_its_own_code(build, monkeypatch):
    cache.cached("a", build)
    monkeypatch.setattr(cache, "processor", lambda: ("aarch64-unknown-linux-gnu", "another", ""))
    monkeypatch.setattr(cache, "_environment", cache._environment.__wrapped__)
    cache.cached("a", build)
    assert build.count == 2


def test_a_home_that_cannot_be_written_falls_back_and_then_does_without(build, tmp_path, monkeypatch):
    (tmp_path / "cache").write_text("a file, where the folder should be")
    cache.cached("a", build)
    cache.cached("a", build)
    assert build.count == 1
    monkeypatch.setattr(cache.tempfile, "tempdir", str(tmp_path / "cache"))
    assert cache.cached("a", build)[1] == {"states": 3}


def test_no_home_and_no_temporary_folder_leave_nothing_behind(build, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("SCANNER_CACHE_DIR")
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    monkeypatch.setattr(os.path, "expanduser", lambda path: path)  # as for a user with no entry in passwd
    monkeypatch.setattr(tempfile, "tempdir", None)
    monkeypatch.setattr(tempfile, "_candidate_tempdir_list", list)
    assert cache.cached("a", build) == (b"code\nmore", {"states": 3})
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX permissions")
def test_a_temporary_folder_that_others_can_write_to_is_not_read(build, tmp_path):
    (tmp_path / "cache").touch()
    cache.cached("a", build)
    (folder,) = tmp_path.glob("eco-scanner-*")
    folder.chmod(0o777)
    cache.cached("a", build)
    assert build.count == 2


def test_a_whole_file_under_another_name_is_built_again(build, tmp_path):
    cache.cached("a", build)
    (first,) = (tmp_path / "cache").iterdir()
    cache.cached("b", lambda: (b"other", {}))
    (second,) = set((tmp_path / "cache").iterdir()) - {first}
    shutil.copy(second, first)
    assert cache.cached("a", build)[0] == b"code\nmore"


def test_a_failed_compile_is_not_kept(build, tmp_path):
    with pytest.raises(CompilerError, match="could not compile with numba"):
        cache.cached("a", lambda: (stages.to_machine_code(b"no bitcode", {}, cache.processor()), {}))
    assert not list((tmp_path / "cache").iterdir())


def test_a_module_that_the_key_lacks_cannot_be_compiled_in(build):
    with pytest.raises(CompilerError, match=r"does not cover scanner\.settings"):
        cache.cached("a", lambda: (stages.to_bitcode("import scanner.settings", []), {}), source="")


@pytest.fixture
def package(tmp_path, monkeypatch):
    """A stand-in, in which `used` imports `constants`. Calling it is like starting Python again."""
    root = tmp_path / "scanner"
    root.mkdir()
    for name, text in {"used": "from scanner.constants import A", "constants": "A = 1", "other": ""}.items():
        (root / f"{name}.py").write_text(text)

    def restart():
        monkeypatch.setattr(cache, "PACKAGE", Sources(root))
        return root

    return restart


@pytest.mark.parametrize(("edited", "builds"), [("used", 2), ("constants", 2), ("other", 1)])
def test_only_an_edit_to_what_is_imported_builds_again(build, package, edited, builds):
    path = package() / f"{edited}.py"
    cache.cached("a", build, "import scanner.used")
    path.write_text(path.read_text() + "\nB = 2")
    package()
    cache.cached("a", build, "import scanner.used")
    assert build.count == builds


def test_code_built_during_an_upgrade_is_not_kept(build, package, tmp_path):
    path = package() / "constants.py"

    def upgrade_and_build():
        path.write_text("A = 2")
        return build()

    cache.cached("a", upgrade_and_build, "import scanner.used")
    assert not list((tmp_path / "cache").iterdir())


def test_another_numba_gets_its_own_code(build, tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_environment", cache._environment.__wrapped__)
    monkeypatch.setattr(cache, "folder_of", {"numba": str(tmp_path)}.get)
    for version in ("0.62", "0.63", "0.62"):
        (tmp_path / "_version.py").write_text(version)
        cache.cached("a", build)
    assert build.count == 2
