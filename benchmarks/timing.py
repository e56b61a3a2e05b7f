"""What the benchmarks share: a row of the table, and ways to time."""

import multiprocessing
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Row:
    """Ours beside a baseline. The target is met when ours is at most `limit` times the baseline."""

    work: str
    baseline: str
    ours: float
    theirs: float
    limit: float
    unit: str = "s"

    def __str__(self) -> str:
        ratio = self.ours / self.theirs
        met = "met" if ratio <= self.limit else "MISSED"
        cells = [self.work, self._amount(self.ours), self.baseline, self._amount(self.theirs)]
        return f"| {' | '.join([*cells, _ratio(ratio), _ratio(self.limit), met])} |"

    def _amount(self, value: float) -> str:
        if self.unit == "s" and value < 1:
            return f"{1000 * value:.3g} ms"
        return f"{value:.3g} {self.unit}"


HEADER = "| Work | Ours | Baseline | Its | Ours ÷ its | Target | |\n|---|--:|---|--:|--:|--:|---|"


def _ratio(ratio: float) -> str:
    return f"1/{1 / ratio:.3g}" if ratio < 0.5 else f"{ratio:.3g}"


def race(*sides: Callable[[], Any], rounds: int) -> list[tuple[float, Any]]:
    """Return each side's best time and answer. They take turns, to meet the same machine."""
    best = [(float("inf"), None)] * len(sides)
    for _ in range(rounds):
        for index, side in enumerate(sides):
            start = time.perf_counter()
            answer = side()
            best[index] = min(best[index][0], time.perf_counter() - start), answer
    return best


def in_new_process(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call `function` where no cache is warm."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()
