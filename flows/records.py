"""What a flow run leaves in Prefect: its log and its artifacts."""

import re
from typing import Any

from prefect import get_run_logger
from prefect.artifacts import create_markdown_artifact, create_table_artifact

from graphops.progress import LineProgress
from graphops.result.stored import Result
from graphops.result.summary import summary_rows
from graphops.storage.names import redact


class LoggedProgress(LineProgress):
    def say(self, text: str) -> None:
        get_run_logger().info("%s", redact(text))


def leave_artifacts(result: Result, job_name: str | None) -> None:
    """A job's artifacts share their keys from run to run, so the UI shows them as a history."""
    key = "-".join(re.findall("[a-z0-9]+", f"graphops {job_name or ''}".lower()))
    metrics = [{"metric": name, "value": value} for name, value in result.metrics.items()]
    leave_table(metrics, f"{key}-metrics", "Scores")
    rows = [*summary_rows(result.run), ("Result", redact(result.path))]
    lines = [f"- **{name}**: {_escaped(text)}" for name, text in rows]
    create_markdown_artifact("\n".join(lines), f"{key}-summary", "Summary")
    leave_warnings(result.run, key)


def leave_warnings(run: dict[str, Any], key: str) -> None:
    if lines := [f"- {_escaped(redact(text))}" for text in run.get("warnings", ())]:
        create_markdown_artifact("\n".join(lines), f"{key}-warnings", "Warnings about the input")


def leave_table(rows: list[dict[str, Any]], key: str, description: str) -> None:
    create_table_artifact(rows, key, description)


def _escaped(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>])", r"\\\1", text)
