"""What a caller learns of compiles."""

from types import SimpleNamespace

import pytest

from scanner.kernel.compiling import watch
from scanner.kernel.compiling.cache import cached
from scanner.kernel.compiling.watch import CompileWatch, compiling


def test_a_watch_is_told_once_before_a_build_and_never_of_a_cached_one(tmp_path, monkeypatch):
    monkeypatch.setenv("SCANNER_CACHE_DIR", str(tmp_path))
    events = []

    def build():
        events.append("build")
        return b"code", {}

    with CompileWatch(lambda: events.append("told")):
        cached("a", build)
        cached("b", build)
    with CompileWatch(lambda: events.append("told again")) as second:
        cached("a", build)
    assert events == ["told", "build", "build"]
    assert second.seconds == 0


def test_overlapping_and_failed_compiles_count_once_and_the_gaps_not_at_all(monkeypatch):
    clock = SimpleNamespace(now=100.0, perf_counter=lambda: clock.now)
    monkeypatch.setattr(watch, "time", clock)
    with CompileWatch() as seen:
        clock.now += 1
        with compiling():
            clock.now += 2
            with compiling():
                clock.now += 4
            assert seen.seconds == pytest.approx(6)
        clock.now += 8
        with pytest.raises(RuntimeError), compiling():
            clock.now += 16
            raise RuntimeError
    with compiling():
        clock.now += 32
    assert seen.seconds == pytest.approx(22)
