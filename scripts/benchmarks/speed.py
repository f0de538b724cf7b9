"""The CPU time and the results of each accuracy setting, beside those of a plain OpenSeesPy script."""

import time
from collections.abc import Sequence
from itertools import product
from typing import Any

import pandas as pd
from joblib import Parallel, delayed
from scripts.benchmarks import baseline

from quakeframe import Record, Study, load_model, response_spectrum
from quakeframe.opensees.accuracy import ACCURACY
from quakeframe.opensees.engine import engine
from quakeframe.opensees.history import response_history
from quakeframe.opensees.process import isolated
from quakeframe.structures.braced import BracedFrame

# The period, two of the stripes and the hazard that the thesis gives each frame.
FRAMES = {
    "cbf4-ntc": (0.61, (0.6, 1.0), {"k0": 3.155e-4, "k": 1.767}),
    "cbf12-ntc": (2.48, (0.1, 0.2), {"k0": 3.812e-5, "k": 1.575}),
}
LIMIT_STATES = [
    {"demand": "drift", "median": 0.02, "dispersion": 0.2},
    {"demand": "brace_ductility", "median": 1.0, "dispersion": 0.25},
    {"demand": "column_axial", "median": 1.0, "kind": "force"},
]
DEMANDS = ("drift", "brace_ductility", "column_axial", "floor_acceleration", "residual_drift")
_TIMINGS = ["setting", "cpu_s", "engine_s", "steps"]


def timed_run(frame: BracedFrame, record: Record, setting: str) -> dict[str, Any]:
    """Make one run in this process, and time all of it and the engine's steps within it."""
    ops, in_steps = engine(), [0.0]
    analyze = ops.analyze

    def timed_analyze(*arguments: float) -> int:
        start = time.process_time()
        status = analyze(*arguments)
        in_steps[0] += time.process_time() - start
        return status

    start = time.process_time()
    if setting == "baseline":
        row = baseline.run(frame, record)
    else:
        ops.analyze = timed_analyze
        response = response_history(frame, record, ACCURACY[setting])
        row = {"outcome": response.outcome, "steps": response.steps, **response.demands}
    return {"setting": setting, "cpu_s": time.process_time() - start, "engine_s": in_steps[0], **row}


def make_runs(name: str, records: Sequence[Record], jobs: int) -> pd.DataFrame:
    """Run the baseline and every setting on each record at both stripes."""
    frame, (period_s, levels, _) = load_model(name), FRAMES[name]

    def row(record: Record, level: float, setting: str) -> dict[str, Any]:
        scaled = record.scaled(level / response_spectrum(record, [period_s])[0])
        return {"record": record.name, "im": level, **isolated(timed_run, frame, scaled, setting)}

    # The settings take turns, so that a machine whose speed wanders slows them all alike.
    longest_first = sorted(records, key=lambda record: -record.npts)
    wanted = product(longest_first, levels, ("baseline", *reversed(ACCURACY)))
    return pd.DataFrame(Parallel(jobs, backend="threading", batch_size=1)(delayed(row)(*run) for run in wanted))


def worst_differences(ours: pd.DataFrame, reference: pd.DataFrame, *, of_medians: bool) -> dict[str, str]:
    """Return each demand's largest difference at any storey, of a stripe median or of one run that both finished."""
    both = ours.index[ours["outcome"] == "finished"].intersection(reference.index[reference["outcome"] == "finished"])
    differences = {}
    for demand in DEMANDS:
        one, other = (runs.loc[both].filter(regex=rf"^{demand}_\d+$") for runs in (ours, reference))
        if other.isna().any(axis=None):  # The baseline stops with the record, and has no residual drift.
            continue
        if of_medians:
            one, other = one.groupby("im").median(), other.groupby("im").median()
        # One run's residual drift can be all but zero, and a share of it then says nothing.
        if of_medians or demand != "residual_drift":
            differences[demand] = f"{100 * (one / other - 1).abs().max(axis=None):.1f} %"
        if demand == "residual_drift":
            differences["residual_drift, absolute"] = f"{(one - other).abs().max(axis=None):.5f}"
    return differences


def governing_rate(name: str, runs: pd.DataFrame) -> float:
    """Return the largest integral of any one limit state and storey."""
    study = Study(hazard=FRAMES[name][2], limit_state=LIMIT_STATES, reliability={"resamples": 100})
    table = study.results(demands=runs.drop(columns=_TIMINGS).reset_index()).reliability
    return float(table.loc[table["storey"] != "all", "rate_numerical"].max())


def summarise(name: str, runs: pd.DataFrame) -> float:
    """Print one frame's figures, and return the CPU time of a step at the standard setting."""
    of = {setting: own.set_index(["record", "im"]) for setting, own in runs.groupby("setting")}
    plain = of["baseline"]
    # A baseline run that died early would understate its own time, and one that collapsed is short for both.
    done = plain.index[plain["outcome"] != "not_converged"]
    rates = {setting: governing_rate(name, of[setting]) for setting in ACCURACY}
    costs = {
        setting: {
            "runs": len(own),
            "not converged": int((own["outcome"] == "not_converged").sum()),
            "CPU a run (s)": f"{own.loc[done, 'cpu_s'].mean():.2f}",
            "baseline's CPU over its own": f"{plain.loc[done, 'cpu_s'].sum() / own.loc[done, 'cpu_s'].sum():.1f}",
            "inside the engine's steps": f"{own['engine_s'].sum() / own['cpu_s'].sum():.0%}"
            if setting in rates
            else "",
            "governing rate against refined": f"{rates[setting] / rates['refined'] - 1:+.1%}"
            if setting in rates
            else "",
        }
        for setting, own in of.items()
    }
    pairs = [("screening", "refined"), ("standard", "refined"), ("standard", "baseline"), ("refined", "baseline")]
    print(f"\n{name}, {runs['record'].nunique()} records\n{pd.DataFrame(costs).to_string()}")
    for what, of_medians in (("a stripe median", True), ("one run", False)):
        worst = {f"{a} / {b}": worst_differences(of[a], of[b], of_medians=of_medians) for a, b in pairs}
        print(f"\nLargest difference of {what}\n{pd.DataFrame(worst).fillna('').to_string()}", flush=True)
    return float(of["standard"]["cpu_s"].sum() / of["standard"]["steps"].sum())


def main(frames: Sequence[str], records: Sequence[Record], jobs: int, save: str | None = None) -> None:
    """Print each frame's figures. `save` is a file for the table of every run."""
    tables, step_s = {}, {}
    for name in frames:
        tables[name] = make_runs(name, records, jobs)
        if save:
            pd.concat(tables, names=["frame"]).droplevel(1).to_csv(save)
        step_s[name] = summarise(name, tables[name])
        times = step_s[name] / step_s[frames[0]]
        print(f"A standard step costs {1e3 * step_s[name]:.2f} ms, {times:.2f} times one of {frames[0]}", flush=True)
