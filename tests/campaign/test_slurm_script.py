"""A study's name, which names its folder, stays text in the script of a Slurm job."""

import os
import shlex
import textwrap

import pytest

from quakeframe.campaign.cluster import Slurm, slurm_cluster
from quakeframe.errors import InputError

pytest.importorskip("dask_jobqueue")
pytestmark = pytest.mark.skipif(not os.path.exists("/sys/class/net/lo"), reason="needs Linux")  # noqa: PTH110

NAME = """Scuola dell'Aquila (2 piani) $HOME $(echo x) "5%" #1"""


def test_a_worker_started_by_the_job_s_script_joins_over_tls(bench):
    script = f"""
        import subprocess
        from pathlib import Path
        from distributed import Client
        from quakeframe.campaign.cluster import Slurm, slurm_cluster
        with slurm_cluster(Slurm.parse({{"interface": "lo"}}), Path({NAME!r})) as cluster, Client(cluster) as client:
            Path("job.sh").write_text(cluster.job_script())
            worker = subprocess.Popen(["bash", "job.sh"])
            try:
                client.wait_for_workers(1, timeout=120)
                print(*client.nthreads())
            finally:
                worker.kill()
    """
    (bench.folder / "look.py").write_text(textwrap.dedent(script))
    printed, errors = bench.start(module="look").communicate()
    assert printed.startswith("tls://127.0.0.1:"), errors
    logs = bench.folder / NAME / "slurm"
    (line,) = [line for line in (bench.folder / "job.sh").read_text().splitlines() if line.startswith("#SBATCH -o")]
    assert shlex.split(line)[2:] == [str(logs).replace("%", "%%") + "/quakeframe-%J.out"]
    assert not list(logs.iterdir()), "the keys outlived their campaign"


def test_a_folder_that_slurm_cannot_name_is_refused(tmp_path):
    with pytest.raises(InputError, match="--out"), slurm_cluster(Slurm(), tmp_path / "a\\b"):
        pass
