"""Run the thesis's analyses, and store the small tables that redraw.py draws from. It resumes where it stopped.

python studies/thesis/recompute.py --records my/thesis/records
python studies/thesis/recompute.py --suite p695-far-field --out my-results
"""

import argparse
import json
import sys
from dataclasses import asdict
from pathlib import Path

import chapter_1
import chapter_2
import chapter_4
import collapse
from common import DEMANDS, HERE, Folder, study

from quakeframe import QuakeframeError, __version__, load_records
from quakeframe.opensees.accuracy import ACCURACY
from quakeframe.opensees.engine import engine_version

CHAPTERS = ("chapter-1", "chapter-2", "chapter-4", "chapter-5")
PARTS = (*CHAPTERS, "leaning-column", "low-damping", "higher-modes", "chapter-5-search", *collapse.PARTS)


def recompute(part: str, folder: Folder, source: dict[str, object], runs: Path, jobs: int | None) -> None:
    """Run one part, and store its tables with what made them."""
    accuracy = ACCURACY["screening" if part == "chapter-5-search" else "standard"]
    made_by = {"quakeframe": __version__, "openseespy": engine_version(), "accuracy": asdict(accuracy)}
    if part == "chapter-1":
        chapter_1.compute(folder)
    else:
        if part == "chapter-2":
            source = {**source, "only": [3, 12, 17, 20]}
        campaign, records = study(part).replace(records=source), load_records(source)
        campaign.analyse(runs, jobs)
        kept = "|".join([*DEMANDS, "column_shortening"])
        table = campaign.results(runs).runs.filter(regex=rf"^(model|record|im|outcome|({kept})_\d+)$")
        # A swept model's label ends in its swept values, which are the same throughout these studies.
        folder.store(part, table.assign(model=table["model"].str.split().str[0]))
        if part == "chapter-2":
            chapter_2.compute(folder, records)
        if part == "chapter-4":
            chapter_4.compute(folder, records)
        made_by |= {"suite": source["suite"], "records": len(records), **table["outcome"].value_counts().to_dict()}
    log = folder.path / "data" / "made-by.json"
    earlier = json.loads(log.read_text(encoding="utf-8")) if log.exists() else {}
    log.write_text(json.dumps({**earlier, part: made_by}, indent=1) + "\n", encoding="utf-8")


def main() -> None:
    """Read the arguments, and run the parts asked for."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--records", type=Path, help="the folder of the thesis's recordings (or QUAKEFRAME_RECORDS)")
    parser.add_argument("--suite", default="thesis", help="another suite's name or file, such as p695-far-field")
    parser.add_argument("--out", type=Path, default=HERE / "results", help="where the tables go")
    parser.add_argument("--runs", type=Path, help="where the runs are stored (default: runs/ in --out)")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--jobs", type=int)
    given = parser.parse_args()
    suite = str(Path(given.suite).resolve()) if Path(given.suite).is_file() else given.suite
    source = {"suite": suite, **({"folder": given.records.resolve()} if given.records else {})}
    try:
        for part in given.only:
            print(part, flush=True)
            recompute(part, Folder(given.out), source, given.runs or given.out / "runs", given.jobs)
    except QuakeframeError as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        sys.exit(1)  # The study has said how to resume.


if __name__ == "__main__":
    main()
