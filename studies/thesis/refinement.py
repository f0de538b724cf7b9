"""Find each record's collapse intensity at the standard accuracy and at the refined one, to within 2 % either way.

It starts from the runs of collapse-4.toml and collapse-8.toml, and goes on where it stopped.

python studies/thesis/refinement.py cbf4-prop cbf8-ntc --records my/thesis/records
"""

import argparse
from collections.abc import Callable
from math import inf, sqrt
from pathlib import Path

import pandas as pd
from collapse import PARTS, able_to_fail
from common import HERE, Folder, keys_of

from quakeframe import Record, load_records
from quakeframe.motions.spectra import response_spectrum
from quakeframe.opensees.accuracy import accuracy_named
from quakeframe.opensees.history import response_history
from quakeframe.opensees.process import isolated
from quakeframe.structures.base import Structure

BRACKET = 1.04
LONGEST_STRIDE = 1.4


def bracket(falls: Callable[[float], bool], low: float, high: float, stride: float) -> tuple[float, float]:
    """Narrow the gap between a level that stood and one that fell. An end that is not known is 0 or infinite."""
    while high / (low or 1e-9) > BRACKET * 1.001:
        level = high / stride if not low else low * stride if high == inf else sqrt(low * high)
        low, high = (low, level) if falls(level) else (level, high)
        stride = min(stride**2, LONGEST_STRIDE)
    return low, high


def compare(frame: Structure, record: Record, runs: pd.DataFrame) -> dict[str, float]:
    """Return both intensities for a record that is scaled to 1 g, given its runs at the standard accuracy."""
    outcomes = []

    def falls(level: float, accuracy: str = "standard") -> bool:
        outcomes.append(isolated(response_history, frame, record.scaled(level), accuracy_named(accuracy)).outcome)
        return outcomes[-1] != "finished"

    fell = min(runs.loc[runs["outcome"] != "finished", "im"], default=inf)
    low, high = bracket(falls, max(runs.loc[runs["im"] < fell, "im"], default=0.0), fell, LONGEST_STRIDE)
    known = (0.0, high) if falls(high, "refined") else (high, inf)
    finer = bracket(lambda level: falls(level, "refined"), *known, BRACKET)
    return {
        "standard_g": sqrt(low * high),
        "refined_g": sqrt(finer[0] * finer[1]),
        "runs": len(outcomes),
        "not_converged": outcomes.count("not_converged"),
    }


def main() -> None:
    """Store a row for each model and record."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    periods = {entry["file"]: entry["period"] for part in PARTS for entry in keys_of(part)["model"]}
    parser.add_argument("models", nargs="+", choices=periods)
    parser.add_argument("--records", type=Path, required=True, help="the folder of the thesis's recordings")
    parser.add_argument("--out", type=Path, default=HERE / "results", help="the --out of recompute.py")
    given = parser.parse_args()
    folder, records = Folder(given.out), load_records({"suite": "thesis", "folder": given.records})
    searched = pd.concat([folder.stored(part) for part in PARTS]).groupby(["model", "record"])
    rows = folder.stored("refinement").to_dict("records") if folder.has("refinement") else []
    done = {(row["model"], row["record"]) for row in rows}
    for model in given.models:
        for record in (each for each in records if (model, each.name) not in done):
            at_one_g = record.scaled(1 / float(response_spectrum(record, [periods[model]])[0]))
            found = compare(able_to_fail(model), at_one_g, searched.get_group((model, record.name)))
            rows.append({"model": model, "record": record.name, **found})
            folder.store("refinement", pd.DataFrame(rows))
            print(*rows[-1].values(), flush=True)


if __name__ == "__main__":
    main()
