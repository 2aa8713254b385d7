import os
import shutil
import subprocess
import sys

import pytest

import graphops
from tests.support import ROOT


@pytest.mark.skipif(not shutil.which("uv"), reason="needs uv, which scripts/setup installs")
def test_the_wheel_works_beside_a_users_own_flows_and_tasks(edges, tmp_path):
    source, site, home = (tmp_path / name for name in ("source", "site", "home"))
    shutil.copytree(
        ROOT, source, ignore=shutil.ignore_patterns(".*", "__pycache__", "build", "results")
    )
    install = ["uv", "pip", "install", "--python", sys.executable, "--no-deps", "--target", site]
    subprocess.run([*install, "--quiet", source], check=True)
    assert [path.name for path in site.glob("*") if (path / "__init__.py").exists()] == ["graphops"]

    (home / "flows").mkdir(parents=True)
    for own in ("tasks.py", "flows/__init__.py"):
        (home / own).write_text("raise SystemExit('this is the user\\'s own')")
    (home / "job.toml").write_text(f'edges = "{edges}"\nout = "out"\nmethod = "bfs"\n')
    env = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT")}
    env |= {"PYTHONPATH": str(site), "PREFECT_HOME": str(tmp_path / "prefect")}
    script = "import graphops.flows.cluster as f, graphops.cli as c; print(f.__file__); c.main()"
    script = f"import graphops.cli.prefect as p; p.start_prefect(True, False); {script}"
    done = subprocess.run(
        [sys.executable, "-c", script, "run", "job.toml"],
        cwd=home,
        env=env,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith(str(site))
    assert len(graphops.load(home / "out").labels) == 240
    assert (home / "out/report.html").exists()
