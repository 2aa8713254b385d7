"""What identifies a run's checkpoint, so that one which an earlier release left still resumes."""

from typing import Any

from graphops.job import Job

_STOPPING = ("tolerance", "max_iter")
_FIRST_PARAMETERS = {
    "auto": ("resolution", "significance", *_STOPPING),
    "leiden": ("resolution", *_STOPPING),
    **dict.fromkeys(("pgfc", "fcm", "kmeans"), ("fuzziness", "distance", *_STOPPING)),
    "fspga": ("alpha", "beta", "start", *_STOPPING),
    "semi": ("max_clusters", "max_size", "boundary_factor", "top", "max_passes", *_STOPPING),
    **dict.fromkeys(("dicca", "pdicca"), ("ttl", "threshold", *_STOPPING)),
    "bfs": ("max_size", "max_iter"),
}
"""The first release's keys hold these even at their defaults. A new parameter is not added."""


def checkpoint_inputs(job: Job, previous_id: str | None) -> dict[str, Any]:
    always, given = _FIRST_PARAMETERS.get(job.method, ()), job.parameters
    parameters = given.model_dump(include=set(always)) | given.model_dump(exclude_defaults=True)
    return {"options": [job.method, job.k, job.seed, job.engine, parameters, previous_id]}
