"""The benchmark runs, and its plain script, which shares no builder or loop with the package, agrees with it."""

import re
import subprocess
import sys
from importlib import import_module
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from quakeframe import Record, load_model
from quakeframe.opensees.accuracy import ACCURACY
from quakeframe.opensees.history import response_history
from quakeframe.opensees.process import isolated


def test_the_plain_script_and_the_package_agree_on_pulses_that_buckle_the_braces(root, tmp_path):
    (tmp_path / "records").mkdir()
    time_s = np.arange(0, 1.5, 0.01)
    for period_s in (0.4, 0.55, 0.7):
        pulse = 0.5 * np.sin(2 * np.pi * time_s / period_s) * (time_s < period_s)
        header = "time (s),acceleration (g)"
        file = tmp_path / f"records/pulse-{round(100 * period_s)}.csv"
        np.savetxt(file, np.column_stack([time_s, pulse]), delimiter=",", header=header, comments="")
    options = ["--records", tmp_path / "records", "--frames", "cbf4-ntc", "--save", tmp_path / "runs.csv"]
    words = [sys.executable, "-m", "scripts.benchmarks", "speed", *options]
    done = subprocess.run(words, cwd=root, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    runs = pd.read_csv(tmp_path / "runs.csv").set_index(["setting", "im", "record"]).sort_index()
    assert list(runs.outcome) == ["finished"] * 24
    assert runs.drift_1.min() > 0.003  # A brace buckles at a drift of about 0.001.
    medians = runs.filter(regex=r"^(drift|brace_ductility|column_axial)_\d").groupby(["setting", "im"]).median()
    assert medians.loc["refined"].to_numpy() == pytest.approx(medians.loc["baseline"].to_numpy(), rel=0.05)


@pytest.fixture
def benchmarks(root, monkeypatch):
    monkeypatch.syspath_prepend(root)
    return SimpleNamespace(**{name: import_module(f"scripts.benchmarks.{name}") for name in ("speed", "convergence")})


def test_the_middle_runs_of_a_disputed_median_are_made_again_more_finely(benchmarks, capsys):
    def rows(setting, drifts):
        common = {"setting": setting, "im": 0.6, "outcome": "finished", "drift_2": 0.01, "residual_drift_1": np.nan}
        return [{**common, "record": name, "drift_1": drift} for name, drift in zip("abcd", drifts, strict=True)]

    runs = pd.DataFrame(rows("baseline", [0.4, 0.2, 0.1, 0.3]) + rows("refined", [0.4, 0.2, 0.1, 0.33]))
    of = benchmarks.speed.by_setting(runs)
    assert benchmarks.speed.disputed(of["baseline"], of["refined"]) == [("b", 0.6, "drift_1"), ("d", 0.6, "drift_1")]
    assert benchmarks.speed.disputed(of["baseline"], of["baseline"]) == []

    pulse = np.r_[np.sin(np.linspace(0, 2 * np.pi, 56)), np.zeros(30)]
    benchmarks.speed.check_baseline("cbf4-ntc", runs, [Record(name, 0.01, pulse) for name in "abcd"], jobs=2)
    plain, finer, refined = map(float, capsys.readouterr().out.split()[-3:])
    scaled = benchmarks.speed.scaled_for("cbf4-ntc", Record("d", 0.01, pulse), 0.6)
    ours = isolated(response_history, load_model("cbf4-ntc"), scaled, ACCURACY["refined"])
    assert (plain, finer, refined) == (0.3, pytest.approx(ours.demands["drift_1"], rel=0.02), 0.33)


def test_refined_hardly_moves_with_its_step_under_a_pulse(benchmarks, capsys):
    benchmarks.convergence.main(["cbf4-ntc"], [Record("pulse", 0.01, np.sin(np.linspace(0, 2 * np.pi, 56)))], jobs=2)
    [(finer, coarser)] = re.findall(r"^drift +([\d.]+) % +([\d.]+) %", capsys.readouterr().out, re.MULTILINE)
    assert max(float(finer), float(coarser)) < 1
