"""Members that are elastic until they near yield, against the same members in fibres throughout."""

import numpy as np
import pytest

from quakeframe import load_brief, load_records
from quakeframe.motions.record import Record
from quakeframe.opensees import history
from quakeframe.opensees.building import build
from quakeframe.opensees.engine import engine
from quakeframe.opensees.process import isolated
from quakeframe.structures.loading import parse_model

STOREY = {"brace": "SHS120x5", "beam": "HEA240", "column": "HEB160"}
FRAME = {"type": "braced-frame", "bays_m": [6], "fy_mpa": 275, "height_m": 4, "mass_t": 45, "gravity_kn": 150}


def shaken(structure, record, fibres_throughout):
    """Return a response, and how many members ended as elastic elements."""

    def built(*arguments):
        models.append(build(*arguments))
        members.extend(models[-1].fibre_members)
        if fibres_throughout:
            models[-1].fibre_members.clear()
        return models[-1]

    models, members, history.build = [], [], built
    response = history.response_history(structure, record, histories=True)
    return response, [engine().eleType(member.element) == "ElasticBeam2d" for member in members]


@pytest.fixture(scope="module")
def record():
    whole = next(record for record in load_records("demo") if "ELC180" in record.name)
    return Record("start", whole.dt_s, whole.acceleration_g[: round(5 / whole.dt_s)])


@pytest.mark.parametrize(
    ("keys", "scale"),
    [
        ({"base": "fixed"}, 2.0),
        ({"base": "fixed", "damping": {"stiffness": "initial"}, "columns": {"buckling": True}}, 1.2),
        ({"layout": "inverted-v", "rigid_floors": True}, 2.0),
        ("ebf3", 3.0),
    ],
)
def test_fibres_that_take_over_in_mid_run_give_the_same_response(record, keys, scale):
    if isinstance(keys, str):
        structure = load_brief(keys).design().structure
    else:
        structure = parse_model(
            {**FRAME, "storey": [STOREY, STOREY | {"brace": "SHS160x8", "column": "HEB300"}], **keys}
        )
    (quick, elastic), (full, none) = (isolated(shaken, structure, record.scaled(scale), each) for each in (False, True))
    assert 0 < sum(elastic) < len(elastic)
    assert not any(none)
    assert quick.outcome == full.outcome == "finished"
    for column, value in full.demands.items():
        # A residual drift moves by half this much when the record's scale changes by a twentieth of a per cent.
        assert quick.demands[column] == pytest.approx(value, rel=0.01, abs=1e-4 * ("residual" in column)), column
    sway = np.interp(full.histories["time_s"], quick.histories["time_s"], quick.histories["drift_1"])
    assert sway == pytest.approx(full.histories["drift_1"], abs=0.01 * full.demands["drift_1"])
