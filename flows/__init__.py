"""Prefect flows: the stages of a run as tasks, with retries, logs and artifacts."""

from graphops.flows.cluster import cluster_flow, compare_flow

__all__ = ["cluster_flow", "compare_flow"]
