"""CPU time of `thresholds` along both axes of each built-in model's standard map."""

import statistics
import time

import scanner

REPEATS = 3


def seconds(model: scanner.Model, name: str) -> tuple[float, int]:
    standard = model.standard_map
    started = time.process_time()
    found = scanner.thresholds(model, name, standard.axes[name][:2], parameters=standard.parameters)
    return time.process_time() - started, found.sizes["threshold"]


def main() -> None:
    scanner.thresholds  # noqa: B018  (imported on first use, which is not what is timed)
    print(f"thresholds: CPU seconds for the first call, and the median of {REPEATS} more")
    print(f"{'model':<12}{'along':<8}{'found':>6}{'first':>8}{'later':>8}")
    for model in map(scanner.load_model, scanner.builtin_models()):
        for name in model.standard_map.axes:
            first, count = seconds(model, name)
            later = statistics.median(seconds(model, name)[0] for _ in range(REPEATS))
            print(f"{model.name:<12}{name:<8}{count:>6}{first:>8.2f}{later:>8.2f}")


if __name__ == "__main__":
    main()
