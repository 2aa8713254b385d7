"""Several methods on one ingest, and the table that sets them side by side."""

import csv
import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from distributed import Client

from graphops import __version__
from graphops.errors import InputError
from graphops.job import Job, make_job, refuse_unknown
from graphops.methods import REGISTRY, get_method
from graphops.pipeline.run import METHOD_STAGES, Run
from graphops.pipeline.session import Session, open_session
from graphops.progress import Progress
from graphops.result import files, ownership
from graphops.result.summary import STRUCTURE_SCORES, TRUTH_SCORES
from graphops.storage.folder import Folder

_SCORES = ("communities", *STRUCTURE_SCORES, *TRUTH_SCORES)


def make_jobs(edges: Any, methods: str | Sequence[str] | None, **options: Any) -> list[Job]:
    """``k`` and each parameter go to the methods that take them; ``pgfc.max_iter`` to one alone."""
    k, params = options.pop("k", None), dict(options.pop("params", None) or {})
    for name in ("method", "previous"):
        if name in options:
            raise InputError(f"a comparison has no option {name!r}")
    if methods is None:
        methods = ["auto", "leiden", "dicca", *(["pgfc"] if k else [])]
        if options.get("negative") == "repel":
            methods = [name for name in methods if get_method(name).kinds]
    if isinstance(methods, str):
        methods = [name.strip() for name in methods.split(",") if name.strip()]
    names = list(dict.fromkeys(methods))
    if not names:
        raise InputError(f"name at least one method of: {', '.join(REGISTRY)}")
    refuse_unknown(names, REGISTRY, "method")
    fields = {name: get_method(name).params.model_fields for name in names}
    plain = dict.fromkeys(field for own in fields.values() for field in own)
    params |= {name: options.pop(name) for name in plain if name in options}
    dotted = [f"{name}.{field}" for name, own in fields.items() for field in own]
    refuse_unknown((key for key in params if key not in dotted), plain, "parameter")

    jobs = []
    for name, own in fields.items():
        given = {
            field: params[key]
            for field in own
            for key in (field, f"{name}.{field}")
            if key in params
        }
        count = None if get_method(name).k == "unused" else k
        jobs.append(make_job(edges, method=name, k=count, params=given, **options))
    return jobs


@dataclass(frozen=True)
class Comparison:
    session: Session
    runs: list[Run]
    out: Folder | None

    def rows(self) -> list[dict[str, Any]]:
        """A method's seconds are those of its own stages, initialize and iterate."""
        return [
            {
                "method": record["method"],
                **{name: record["metrics"][name] for name in _SCORES if name in record["metrics"]},
                "iterations": record["iterations"],
                "converged": record["converged"],
                "seconds": round(sum(record["seconds"][s] for s in ("initialize", "iterate")), 3),
            }
            for record in (run.record for run in self.runs)
        ]

    def write(self) -> None:
        if self.out is None:
            return
        staged, rows, text = self.session.work.staged, self.rows(), io.StringIO()
        writer = csv.DictWriter(text, rows[0].keys(), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
        with staged.writing(files.COMPARISON_TABLE) as file:
            file.write(text.getvalue().encode())
        versions = {"format_version": files.FORMAT_VERSION, "graphops_version": __version__}
        record = versions | {"graph": self.session.intake.graph_summary(), "methods": rows}
        ownership.write_manifest(staged, files.COMPARISON, record)
        self.session.work.publish(self.out)


@contextmanager
def open_comparison(
    jobs: list[Job], client: Client | None = None, progress: Progress | None = None
) -> Iterator[Comparison]:
    first = jobs[0]
    out = None if first.out is None else Folder.at(first.out)
    with open_session(first, out, client, progress, files.COMPARISON) as session:
        yield Comparison(session, [Run(job, session, None) for job in jobs], out)


def run_comparison(jobs: list[Job], client: Client | None = None) -> list[dict[str, Any]]:
    with open_comparison(jobs, client) as comparison:
        comparison.session.ingest()
        comparison.session.degrees()
        for run in comparison.runs:
            comparison.session.progress.say(f"Method {run.job.method}")
            for stage in METHOD_STAGES:
                getattr(run, stage)()
        comparison.write()
    return comparison.rows()
