"""One side of `release`: answers each line of JSON with a timed scan, by whichever `scanner` is on the path.

It may use only what release 0.1.0 had.
"""

import json
import sys
import time
import warnings
from functools import cache
from typing import Any

import numpy as np

import scanner

load_model = cache(scanner.load_model)


def answer(model: str, copies: int = 1, points: dict[str, list[float]] | None = None, **rest: Any) -> Any:
    try:
        loaded = load_model(model)
    except ValueError as error:
        return {"refusal": str(error).splitlines()[0]}
    if points:
        rest["points"] = {name: np.tile(values, copies) for name, values in points.items()}
    start = time.perf_counter()
    fates = scanner.scan(loaded, **rest, workers=1, progress=False)
    seconds = time.perf_counter() - start
    rows = fates.regime.size // copies if points else 0
    labels = {name: fates[name].values.ravel()[:rows].tolist() for name in ("regime", "survivors")}
    return {"seconds": seconds, **labels}


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # the other side of the pipe scores the fates
    for request in sys.stdin:
        print(json.dumps(answer(**json.loads(request))), flush=True)
