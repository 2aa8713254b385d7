"""`graphops warm` leaves nothing for a large run to compile."""

import subprocess
import sys

from tests.support import ROOT

PROGRAM = """
import gc, sys, numba, graphops
from graphops.jit.deferral import always_compiling
from graphops.pipeline.warm import warm
from tests.engine.test_spread import spread

def kernels():
    found = (one for one in gc.get_objects() if isinstance(one, numba.core.dispatcher.Dispatcher))
    return {(one.__module__, one.__name__, types) for one in found for types in one.signatures}

warm(["leiden"], lambda _: None)
before, options = kernels(), {"method": "leiden", "partitions": 3, "quiet": True}
with always_compiling(), spread():
    first = graphops.cluster(sys.argv[1], **options)
    graphops.cluster(sys.argv[1], previous=first, **options)
print(sorted(name for module, name, _ in kernels() - before if module.startswith("graphops")))
"""


def test_a_spread_run_and_one_from_a_previous_result_need_no_new_kernel(generated):
    edges = generated("planted", vertices=600, degree=12, communities=3, mixing=0.2).edges
    command = [sys.executable, "-c", PROGRAM, str(edges)]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.stdout == "[]\n", done.stderr
