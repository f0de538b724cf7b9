"""The collapse rates of two pairs of the thesis's frames, with columns that buckle and braces that fracture."""

import numpy as np
import pandas as pd
from common import Folder

from quakeframe import load_model
from quakeframe.structures.base import Structure

PARTS = ("collapse-4", "collapse-8")
# The default of [columns] collapse_shortening.
DROPPED = 0.05


def able_to_fail(name: str) -> Structure:
    """Return a bundled frame as the two studies' sweeps make it."""
    plain = load_model(name)
    keys = {"leaning_column": True, "columns": {"buckling": True}, "braces": {"fracture": True}}
    return plain.parse(plain.as_table() | keys)


def draw(folder: Folder) -> None:
    """Write each frame's return period of collapse, and the share of its records that first fell by a column."""
    folder.table("tables/collapse", pd.concat([_rows(folder, part) for part in PARTS]).reset_index())
    if folder.has("refinement"):
        folder.table("tables/refinement", _refined_over_standard(folder.stored("refinement")))


def _refined_over_standard(records: pd.DataFrame) -> pd.DataFrame:
    """Compare the collapse intensities of refinement.py: their medians, their geometric means, and each record's."""
    logs = np.log(records.set_index("model")[["standard_g", "refined_g"]])
    medians, ratios = np.exp(logs.groupby("model").median()), (logs["refined_g"] - logs["standard_g"]).groupby("model")
    columns = {
        "records": ratios.size(),
        "ratio_of_medians": medians["refined_g"] / medians["standard_g"],
        **{f"{name}_ratio": np.exp(ratios.agg(name)) for name in ("mean", "min", "max")},
    }
    counts = records.groupby("model")[["runs", "not_converged"]].sum()
    return medians.add_prefix("median_").assign(**columns).join(counts).reset_index()


def _rows(folder: Folder, part: str) -> pd.DataFrame:
    runs = folder.stored(part)
    found = folder.results(part).reliability
    rates = found[found["demand"] == "collapse"].set_index("model")
    first = runs[runs["outcome"] == "collapse"].sort_values("im").drop_duplicates(["model", "record"])
    by_column = first.filter(like="column_shortening").max(axis=1) >= DROPPED
    return pd.DataFrame(
        {
            "return_period_yr": rates["return_period"],
            "return_period_low_yr": rates["return_period_low"],
            "return_period_high_yr": rates["return_period_high"],
            "median_sa_g": rates["fragility_median"],
            "records_collapsed": first.groupby("model").size(),
            "of_which_by_a_column": by_column.groupby(first["model"]).sum(),
            "runs": runs.groupby("model").size(),
            "not_converged": (runs["outcome"] == "not_converged").groupby(runs["model"]).sum(),
        }
    )
