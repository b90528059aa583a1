"""Writers, overwrites, kills and failing deletes, which take turns in a seeded order.

Each actor is a real scan on a thread of its own. It waits for its turn before every operation on the store,
and on a disk also between a draft and its renaming.
"""

import json
import random
import threading
from contextlib import suppress

import pytest

from scanner import ScannerError
from scanner.store.location.base import unguarded
from scanner.sweep import run
from tests.store.places import HARVESTS, cells_of, chunk_of_first_release

SEEDS = {"disk": range(10), "memory": range(10, 16), "s3": range(16, 17)}


class Killed(BaseException):
    pass


class Actor(threading.Thread):
    def __init__(self, place, chance):
        super().__init__(daemon=True)
        self.place, self.chance = place, chance
        self.capacity, self.role = chance.randint(1, 3), chance.choice(["overwrite"] * 3 + ["part", "0.1.0"])
        self.life = chance.randint(5, 70) if chance.random() < 0.25 else float("inf")
        self.bad_deletes = chance.choice([0, 0, 0.3, 0.9])
        self.go, self.paused = threading.Semaphore(0), threading.Semaphore(0)
        self.ended, self.result, self.fault = False, None, None
        self.location = self._location()

    def turn(self):
        self.paused.release()
        self.go.acquire()
        self.life -= 1
        if self.life < 0:
            raise Killed

    def _location(self):
        actor, real = self, self.place.location

        class InTurn(type(real)):
            def read(self, key):
                actor.turn()
                return real.read(key)

            def write(self, key, content, guard=unguarded):
                actor.turn()
                real.write(key, content, lambda: (guard(), actor.turn()))

            def write_if_absent(self, key, content):
                actor.turn()
                real.write_if_absent(key, content)

            def _try_to_remove(self, key):
                actor.turn()
                if actor.chance.random() >= actor.bad_deletes:
                    return real._try_to_remove(key)
                real.discard(f"{key}/c/{actor.chance.randrange(3)}")
                if actor.chance.random() < 0.5:
                    raise PermissionError("refused")

        return InTurn(**vars(real))

    def run(self):
        self.go.acquire()
        try:
            if self.role == "0.1.0":  # it looked at the header long ago, and nothing stops it now
                for position in range(2):
                    if self.location.read("zarr.json"):
                        self.location.write(f"yield/c/{position}", chunk_of_first_release(7, position))
            else:
                part = (self.chance.randint(1, 2), 2) if self.role == "part" else None
                self.result = self.place.scan(self.capacity, part=part, overwrite=part is None)
                assert capacity_of(self.result) == self.capacity
                cells_of(self.result, self.capacity)
        except (ScannerError, Killed):
            pass
        except BaseException as error:
            self.fault = error
        self.ended = True
        self.paused.release()


def capacity_of(dataset):
    return json.loads(dataset.attrs["parameters"])["K"]


@pytest.mark.filterwarnings("ignore:.*reads as not computed")
@pytest.mark.parametrize(
    ("place", "seed"), [(kind, seed) for kind, seeds in SEEDS.items() for seed in seeds], indirect=["place"]
)
def test_whatever_the_order_a_scan_has_only_its_own_cells(place, seed, monkeypatch):
    chance = random.Random(seed)
    bystander = {"zarr.json": b"{}", "regime/c/0": b"not ours", "yield/c/1": b"nor this"}
    place.neighbour.put(bystander)
    if chance.random() < 0.5:
        place.scan(1, part=(1, 2))

    actors = [Actor(place, random.Random(chance.random())) for _ in range(4)]
    with monkeypatch.context() as patch:
        patch.setattr(run, "locate", lambda *_: threading.current_thread().location)
        for actor in actors:
            actor.start()
        while live := [actor for actor in actors if not actor.ended]:
            actor = chance.choice(live)
            for _ in range(chance.choice([1, 2, 5, 15, 40])):
                if not actor.ended:
                    actor.go.release()
                    assert actor.paused.acquire(timeout=600)

    for actor in actors:
        if actor.fault:
            raise actor.fault
        if actor.result is not None:
            with suppress(ScannerError):  # it has been replaced since
                cells_of(actor.result, actor.capacity)
    capacity = 1
    if place.location.read("zarr.json"):
        capacity = capacity_of(left := place.open())
        cells_of(left, capacity)
    place.scan(capacity)
    assert cells_of(place.open_plainly(), capacity) == len(HARVESTS)
    assert place.neighbour.files() == bystander
