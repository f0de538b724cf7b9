"""The CPU time and the results of each accuracy setting, beside those of a plain OpenSeesPy script."""

import time
from collections.abc import Mapping, Sequence
from itertools import product
from math import nan
from typing import Any

import pandas as pd
from joblib import Parallel, delayed
from scripts.benchmarks import baseline

from quakeframe import Record, Study, load_model, response_spectrum
from quakeframe.opensees.accuracy import ACCURACY, Accuracy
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
Settings = Mapping[str, Accuracy | None]
"""By name. None stands for the baseline."""

_TIMINGS = ["setting", "cpu_s", "engine_s", "steps"]
_AGREEMENT = 0.05


def timed_run(frame: BracedFrame, record: Record, accuracy: Accuracy | None) -> dict[str, Any]:
    """Make one run in this process, and time all of it and the engine's steps within it."""
    ops, in_steps = engine(), [0.0]
    analyze = ops.analyze

    def timed_analyze(*arguments: float) -> int:
        start = time.process_time()
        status = analyze(*arguments)
        in_steps[0] += time.process_time() - start
        return status

    start = time.process_time()
    if accuracy is None:
        row = baseline.run(frame, record)
    else:
        ops.analyze = timed_analyze
        response = response_history(frame, record, accuracy)
        row = {"outcome": response.outcome, "steps": response.steps, **response.demands}
    return {"cpu_s": time.process_time() - start, "engine_s": in_steps[0], **row}


def scaled_for(name: str, record: Record, level: float) -> Record:
    """Return the record at one of a frame's stripes."""
    return record.scaled(level / response_spectrum(record, [FRAMES[name][0]])[0])


def make_runs(name: str, records: Sequence[Record], settings: Settings, jobs: int) -> pd.DataFrame:
    """Run every setting on each record at both stripes."""
    frame = load_model(name)

    def row(record: Record, level: float, setting: str) -> dict[str, Any]:
        run = isolated(timed_run, frame, scaled_for(name, record, level), settings[setting])
        return {"record": record.name, "im": level, "setting": setting, **run}

    # The settings take turns, so that a machine whose speed wanders slows them all alike.
    longest_first = sorted(records, key=lambda record: -record.npts)
    wanted = product(longest_first, FRAMES[name][1], settings)
    return pd.DataFrame(Parallel(jobs, backend="threading", batch_size=1)(delayed(row)(*run) for run in wanted))


def by_setting(runs: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Return each setting's runs, by record and intensity."""
    return {str(setting): own.set_index(["record", "im"]) for setting, own in runs.groupby("setting")}


def both_finished(ours: pd.DataFrame, reference: pd.DataFrame) -> pd.Index:
    """Return the records and intensities that two settings can be compared on."""
    return ours.index[ours["outcome"] == "finished"].intersection(reference.index[reference["outcome"] == "finished"])


def worst_differences(ours: pd.DataFrame, reference: pd.DataFrame, *, of_medians: bool) -> dict[str, str]:
    """Return each demand's largest difference at any storey, of a stripe median or of one run that both finished."""
    both = both_finished(ours, reference)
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


def summarise(name: str, runs: pd.DataFrame) -> None:
    """Print one frame's figures."""
    of = by_setting(runs)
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


def disputed(plain: pd.DataFrame, refined: pd.DataFrame) -> list[tuple[str, float, str]]:
    """Return the record, intensity and demand of the runs that set a baseline's median more than 5 % from refined's."""
    both = both_finished(refined, plain)
    peaks = plain.loc[both].filter(regex=rf"^({'|'.join(DEMANDS)})_\d+$").dropna(axis=1)
    gaps = refined.loc[both, peaks.columns].groupby("im").median() / peaks.groupby("im").median() - 1
    found = []
    for (level, column), gap in gaps.stack().items():
        if abs(gap) > _AGREEMENT:
            ranked = peaks.xs(level, level="im")[column].sort_values().index
            found += [(record, level, column) for record in ranked[(len(ranked) - 1) // 2 : len(ranked) // 2 + 1]]
    return found


def check_baseline(name: str, runs: pd.DataFrame, records: Sequence[Record], jobs: int) -> None:
    """Where the baseline and refined disagree, show which way the baseline moves when it is made finer."""
    of, frame, named = by_setting(runs), load_model(name), {record.name: record for record in records}
    if not (cases := disputed(of["baseline"], of["refined"])):
        return
    keys = list(dict.fromkeys((record, level) for record, level, _ in cases))
    again = (delayed(isolated)(baseline.run, frame, scaled_for(name, named[key], level), 2) for key, level in keys)
    finer = dict(zip(keys, Parallel(jobs, backend="threading", batch_size=1)(again), strict=True))
    rows = {
        (column, level, record): {
            "baseline": of["baseline"].loc[(record, level), column],
            "twice as fine": run[column] if (run := finer[record, level])["outcome"] == "finished" else nan,
            "refined": of["refined"].loc[(record, level), column],
        }
        for record, level, column in cases
    }
    table = pd.DataFrame(rows).T.to_string(float_format="{:.4g}".format)
    print(f"\nRuns that set a baseline's median more than {_AGREEMENT:.0%} from refined's\n{table}", flush=True)


def print_step_costs(frames: Sequence[str], records: Sequence[Record], jobs: int) -> None:
    """Print the CPU time of a standard step. The frames take turns, as the settings do."""
    standard = {"standard": ACCURACY["standard"]}
    turns = (make_runs(name, [record], standard, jobs).assign(frame=name) for record in records for name in frames)
    sums = pd.concat(turns).groupby("frame", sort=False)[["cpu_s", "steps"]].sum()
    step_ms = 1e3 * sums["cpu_s"] / sums["steps"]
    for name, cost in step_ms.items():
        print(f"A standard step of {name} costs {cost:.2f} ms, {cost / step_ms.iloc[0]:.2f} times one of {frames[0]}")


def main(frames: Sequence[str], records: Sequence[Record], jobs: int, save: str | None = None) -> None:
    """Print each frame's figures. `save` is a file for the table of every run."""
    settings: Settings = {"baseline": None, **dict(reversed(ACCURACY.items()))}
    tables = {}
    for name in frames:
        tables[name] = make_runs(name, records, settings, jobs)
        if save:
            pd.concat(tables, names=["frame"]).droplevel(1).to_csv(save)
        summarise(name, tables[name])
        check_baseline(name, tables[name], records, jobs)
    print_step_costs(frames, records[::3], jobs)
