"""How far the refined setting, which the others are measured against, moves with its own step."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd
from scripts.benchmarks import speed

from quakeframe import Record
from quakeframe.opensees.accuracy import ACCURACY

REFINED = ACCURACY["refined"]
SETTINGS = {
    "half the step": REFINED.with_half_step(),
    "refined": REFINED,
    "step of up to 0.01 s": replace(REFINED, step_s=0.01),
}


def main(frames: Sequence[str], records: Sequence[Record], jobs: int) -> None:
    """Print what changing only its step does to the refined setting's stripe medians."""
    for name in frames:
        of = speed.by_setting(speed.make_runs(name, records, SETTINGS, jobs))
        table = {
            setting: {
                "CPU a run, over refined's": f"{own['cpu_s'].sum() / of['refined']['cpu_s'].sum():.2f}",
                **speed.worst_differences(own, of["refined"], of_medians=True),
            }
            for setting, own in of.items()
            if setting != "refined"
        }
        print(f"\n{name}: largest difference of a stripe median from refined\n{pd.DataFrame(table)}", flush=True)
