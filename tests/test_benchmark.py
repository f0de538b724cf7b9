"""The benchmark runs, and its plain script, which shares no builder or loop with the package, agrees with it."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest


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
