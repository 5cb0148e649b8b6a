"""Eight linear instances, from data to solution, against RSOME and against counterparts derived by hand."""

import json
import statistics
from collections.abc import Iterator
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from benchmarks.measure import Task, agree, measure, table

INSTANCES = Path(__file__).parent.parent / "instances"
PEER_SECONDS = 100


def instance(name: str) -> dict[str, Any]:
    return json.loads((INSTANCES / f"{name}.json").read_text(encoding="utf-8"))


def solving(tool: str, name: str, algorithm: str = "") -> Task:
    module, data = import_module(f"{__name__}.{tool}"), instance(name)
    solve = getattr(module, data["family"])
    return lambda: partial(module.summary, module.solved(solve(data), algorithm) if algorithm else solve(data))


def _rows(ratios: list[float]) -> Iterator[list[object]]:
    for name in sorted(path.stem for path in INSTANCES.glob("*.json")):
        ours = measure(solving, "ours", name)
        hands = [measure(solving, "by_hand", name, algorithm) for algorithm in ("simplex", "ipm")]
        hand = min(filter(None, hands), key=lambda each: each.seconds)
        peer = measure(solving, "with_rsome", name, limit=PEER_SECONDS)
        assert ours
        found = [ours, hand, *([peer] if peer else [])]
        for each in found:
            agree(name, each.result[0], instance(name)["optimum"])
        ratios.append((peer.seconds if peer else PEER_SECONDS) / ours.seconds)
        yield [
            f"`{name}`",
            ours.seconds,
            hand.seconds,
            peer.seconds if peer else f"over {PEER_SECONDS}",
            ratios[-1] if peer else f"over {ratios[-1]:.0f}",
            ours.seconds / hand.seconds,
            " / ".join(f"{each.result[1]:,}" for each in found),
            " / ".join(f"{each.megabytes:,.0f}" for each in found),
        ]


def main() -> None:
    ratios: list[float] = []
    times = ["Hedgerow (s)", "By hand (s)", "RSOME (s)"]
    table(["Instance", *times, "RSOME ÷ ours", "Ours ÷ hand", "Variables", "Peak MB"], _rows(ratios))
    print(f"\nRSOME takes {statistics.geometric_mean(ratios):.1f} times as long in geometric mean.")
