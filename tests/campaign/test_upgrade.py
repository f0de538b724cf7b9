"""Campaigns that were stored when every brace had equal elements are still reported, replayed and resumed."""

import shutil

import h5py
import numpy as np
import pytest

from quakeframe import Record, Study
from quakeframe.campaign.identity import model_id
from quakeframe.campaign.store import read_store
from quakeframe.errors import QuakeframeWarning
from quakeframe.opensees.accuracy import ACCURACY
from quakeframe.structures.loading import parse_model

FRAME = {
    "type": "braced-frame",
    "name": "portal",
    "bays_m": [6],
    "fy_mpa": 275,
    "storey": [
        {"height_m": 4, "mass_t": 100, "gravity_kn": 100, "brace": "HEA180", "beam": "HEA280", "column": "HEB300"}
    ],
}
PULSE = Record("pulse", 0.02, np.interp(np.arange(40), [0, 5, 15, 25, 39], [0, 0.5, -0.5, 0.25, 0]))


def portal_study(**keys):
    analysis = {"intensity": "pga", "levels": [0.3, 0.4], "self_check": 1}
    return Study(model=FRAME, records=[PULSE], analysis=analysis, **keys)


@pytest.fixture
def begun(root, tmp_path):
    """A folder with what commit 4c9a7c4 stored for `portal_study()`."""
    (tmp_path / "begun").mkdir()
    shutil.copy(root / "tests/data/results-plain-braces.h5", tmp_path / "begun/results.h5")
    return tmp_path / "begun"


def stored_drifts(folder):
    with h5py.File(folder / "results.h5") as file:
        return set(file["runs/demands/drift_1"])


def test_the_study_still_finds_its_runs_and_says_how_they_were_made(begun):
    results = portal_study().results(begun)
    assert len(results.runs) == 2
    assert set(results.runs.drift_1) < stored_drifts(begun)
    assert results.model().given.self_check["runs"].eq(1).all()
    assert any("new folder" in note for note in results.model().given.warnings)


def test_a_replay_gives_the_stored_run(begun):
    study = Study.load(begun)
    stored = study.results().runs.set_index("im").loc[0.4]
    for demand, value in study.replay(im=0.4).demands.items():
        assert value == pytest.approx(stored[demand], rel=1e-5)


def test_resuming_repeats_no_run_and_mixes_no_settings(begun):
    before = stored_drifts(begun)
    assert portal_study().analyse(begun, jobs=1).left == 0
    assert stored_drifts(begun) == before
    with pytest.warns(QuakeframeWarning, match="begun by an earlier"):
        status = portal_study(sweep={"fy_mpa": [275, 355]}).analyse(begun, jobs=1)
    contents = read_store(begun)
    assert status.stored == len(contents.runs) == 6
    assert not any(
        model.accuracy["graded_braces"] or model.accuracy["snap_steps"] for model in contents.models.values()
    )


def test_a_shard_goes_on_as_another_was_begun(begun):
    (begun / "shard-1-of-2").mkdir()
    (begun / "results.h5").rename(begun / "shard-1-of-2/results.h5")
    portal_study().analyse(begun, jobs=1, shard=(2, 2))
    assert set(read_store(begun / "shard-2-of-2").models) == set(read_store(begun / "shard-1-of-2").models)


def test_a_new_folder_gets_todays_brace_and_keeps_it_beside_the_old_runs(begun, tmp_path):
    study = portal_study()
    study.analyse(tmp_path / "new", jobs=1)
    today = study.results(tmp_path / "new")
    assert not stored_drifts(begun) & set(today.runs.drift_1)
    assert not any("new folder" in note for note in today.model().given.warnings)
    study.merge(tmp_path / "new", out=begun)
    assert list(study.results(begun).runs.drift_1) == list(today.runs.drift_1)


def test_a_structure_without_such_braces_keeps_its_id(root):
    [(key, stored)] = read_store(root / "tests/data/results-format-1.h5").models.items()
    assert model_id(parse_model(stored.structure), ACCURACY[stored.accuracy["name"]]) == key


@pytest.mark.parametrize("braces", [{"model": "piecewise-linear"}, {"element": "force"}, {"fatigue": True}])
def test_other_braces_keep_their_ids(braces):
    frame, standard = parse_model({**FRAME, "braces": braces}), ACCURACY["standard"]
    assert model_id(frame, standard) == model_id(frame, standard.with_plain_braces())
