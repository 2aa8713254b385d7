"""The truth is joined and scored in parts. The answers are those of one table in memory."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from sklearn.metrics import adjusted_rand_score, normalized_mutual_info_score

import graphops
from graphops import InputError
from graphops.graph import lookup
from graphops.graph.lookup import Lookup
from graphops.metrics import partials
from graphops.metrics.truth import truth_scores
from graphops.readers import shares
from graphops.readers.ids import match_sides
from graphops.readers.truth import read_truth

LIMITS = [-(2**63), 2**63 - 1]
ODD = ["007", "-0", "+7", "x", "source:4", "target:6", "source:", "9" * 19, "9" * 25, str(2**63)]


@pytest.fixture(autouse=True)
def small_parts(monkeypatch, small_shares):
    monkeypatch.setattr(partials, "_AT_ONCE_BYTES", 100)


@pytest.mark.parametrize("searched", [0, 10**6])
@pytest.mark.parametrize("sources", [None, 0, 9, 12])
@pytest.mark.parametrize("text", [False, True])
def test_ids_are_found_as_in_one_table(monkeypatch, text, sources, searched):
    monkeypatch.setattr(lookup, "_SEARCHED_SHARE", searched)
    ids = [*LIMITS, *range(10), *range(20, 70, 3), *["é", "source:4", "007"] * text]
    ids = [
        str(one) if text else one
        for one in np.random.default_rng(0).permutation(np.array(ids, object))
    ]
    known = pa.array([*sorted(ids[: sources or 0]), *sorted(ids[sources or 0 :])])
    known = known.cast(pa.large_string()) if text else known
    bounds, is_target = (0, 1, 9, 20, len(ids)), None
    if sources is not None:
        is_target = np.arange(len(ids)) >= sources
    found = Lookup.of(lambda at: known[bounds[at] : bounds[at + 1]], text, bounds, sources)
    numbers = [*LIMITS, *range(-3, 80)]
    for wanted in (numbers, [*map(str, numbers), *ODD, "é"]):
        table, outcomes = pa.table({"vertex": wanted}), []
        for find in (found.find, lambda table, what: match_sides(table, known, is_target, what)):
            try:
                outcomes.append(find(table, "t").tolist())
            except InputError as error:
                outcomes.append(str(error))
        assert outcomes[0] == outcomes[1]


def truth_rows(extra=()):
    """Most of the 240 vertices in no order, with labels that are nearly their groups."""
    random = np.random.default_rng(0)
    vertex = random.permutation(240)[:220]
    label = np.where(random.random(220) < 0.8, vertex // 40, 9)
    rows = [*zip(vertex.tolist(), label.tolist(), strict=True), *extra]
    return pd.DataFrame(rows, columns=["vertex", "label"])


def assert_as_in_memory(result, truth, **options):
    heard, name = [], str(truth) if not isinstance(truth, pd.DataFrame) else "the truth"
    memberships = pa.Table.from_pandas(result.memberships)
    expected = truth_scores(memberships, read_truth(truth, **options), heard.append)
    assert {key: result.metrics[key] for key in expected} == pytest.approx(expected, abs=1e-12)
    assert ("nmi" in result.metrics) == ("nmi" in expected)
    assert result.run["warnings"] == [one.replace("the truth", name) for one in heard]


@pytest.mark.parametrize(
    "extra",
    [[(900, 1), (901, 1), (900, 2)], [("x", "late text"), (7, 3), (7, 3), (8, ""), (900, 1)]],
    ids=["absent", "text-and-overlap"],
)
@pytest.mark.parametrize("form", ["csv", "parts", "sets", "frame"])
def test_scores_and_warnings_are_those_of_the_whole(cluster, edges, tmp_path, form, extra):
    truth, rows = tmp_path / "truth", truth_rows(extra)
    if form == "csv":
        rows.to_csv(truth, index=False)
    elif form == "parts":
        truth.mkdir()
        for at in range(0, len(rows), 50):
            rows[at : at + 50].astype(str).to_parquet(truth / f"{at:03}.parquet", row_group_size=20)
    elif form == "sets":
        lines = rows.astype(str).groupby("label")["vertex"].agg(" ".join)
        truth.write_text("\n".join(lines))
    else:
        truth = rows
    with pytest.warns(match=r"^2 of the 22\d ids"):
        result = cluster(edges, method="pgfc", k=6, max_iter=2, partitions=4, truth=truth)
    assert_as_in_memory(result, truth)


@pytest.mark.parametrize("is_in_reach", [True, False])
def test_real_workers_read_it_or_else_the_driver(
    process_client, edges, tmp_path, monkeypatch, is_in_reach
):
    rows, truth, read_here = truth_rows(), tmp_path / "truth.csv", []
    rows.to_csv(truth, index=False)
    find = Lookup.find
    monkeypatch.setattr(Lookup, "find", lambda *given: read_here.append(1) or find(*given))
    if not is_in_reach:  # The workers then see another file than the driver did.
        are_for_workers = shares.are_for_workers
        monkeypatch.setattr(
            "graphops.graph.joining.are_for_workers",
            lambda given: truth.touch() or are_for_workers(given),
        )
    options = {"method": "pgfc", "k": 6, "max_iter": 2, "partitions": 3, "quiet": True}
    result = graphops.cluster(edges, client=process_client, truth=truth, **options)
    assert bool(read_here) != is_in_reach
    found = result.labels[rows["vertex"]]
    assert result.metrics["nmi"] == pytest.approx(
        normalized_mutual_info_score(rows["label"], found)
    )
    assert result.metrics["ari"] == pytest.approx(adjusted_rand_score(rows["label"], found))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([f"{n},a" for n in range(300)] + [",a"], "line 302: the vertex id is missing"),
        ([f"v{n},a" for n in range(300)], "like 'v0', 'v1', 'v2', 'v3', 'v4', .* 0, 1, 2, 3, 4$"),
        ([f"{n}," for n in range(300)], "gives no vertex a label"),
        ([f"{n},{n}" for n in range(240)], "every vertex a label of its own"),
    ],
)
def test_refusals_are_of_the_whole_file(cluster, edges, tmp_path, rows, message):
    (tmp_path / "truth.csv").write_text("\n".join(["vertex,label", *rows]))
    with pytest.raises(InputError, match=message):
        cluster(edges, truth=tmp_path / "truth.csv", partitions=4, strict=True)
