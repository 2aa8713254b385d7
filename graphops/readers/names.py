"""The names that people give to columns, and what values of each kind look like."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import pairwise

_ENDS = (
    "source/target src/dst from/to src/tgt src/trg src/dest source/destination source/dest "
    "src/target source/sink origin/destination origin/dest start/end head/tail u/v i/j "
    "row/col row/column sender/receiver sender/recipient follower/followee follower/followed "
    "follower/following citing/cited parent/child bait/prey subject/object caller/callee "
    "ego/alter left/right h/t"
)
_ORDINALS = "1/2 a/b 0/1 x/y one/two first/second"
_WEIGHTS = (
    "weight weights edgeweight combinedscore score w wt value strength similarity confidence "
    "count frequency freq"
)
_DISTANCES = "distance dist dissimilarity length cost km miles"
_PVALUES = "pvalue pval padj padjust adjp adjpval adjpvalue qvalue qval fdr bonferroni"
_EVALUES = "evalue eval"
_NOT_WEIGHTS = (
    "time timestamp ts t date datetime year month day epoch created updated at since id key "
    "index type kind label class category layer group relation color colour sign directed "
    "distance dist length cost pvalue pval rel relationship predicate code status flag etype "
    "edgetype reltype action mode channel"
)
_ROWS = "edge e pair link row record interaction transaction tx event message"
_PEOPLE = (
    "user person people customer client member author actor student patient voter employee "
    "investor director player reader reviewer buyer"
)
_THINGS = (
    "item movie film product book song track artist paper article document doc word term tag "
    "course event group club company business venue game project repo recipe ingredient gene "
    "disease drug plant pollinator species site order basket bill topic skill job page post"
)
_RELATIVES = (
    "source target src dst from to parent child friend neighbor neighbour reference ref cited "
    "citing citation link other related similar next prev previous partner contact manager"
)
_VERTICES = "vertex vertexid node nodeid id v name user userid gene protein"
_LABELS = (
    "label labels community communityid cluster clusterid class group truth groundtruth "
    "membership partition module category club department faction"
)
_ATTRIBUTES = "attribute attributes attr feature features tag tags keyword keywords term terms word"
_OTHERS = (
    "person people friend author coauthor actor character paper page item product customer "
    "account member entity interactor symbol employee manager company city airport station "
    "official email hashtag movie student teacher neighbor neighbour partner contact of "
    "reference"
)

ENDS = [tuple(pair.split("/")) for pair in _ENDS.split()]
ORDINALS = [tuple(pair.split("/")) for pair in _ORDINALS.split()]
WEIGHTS = _WEIGHTS.split()
NOT_WEIGHTS = frozenset(_NOT_WEIGHTS.split())
DISTANCES = frozenset(_DISTANCES.split())
PVALUES = frozenset(_PVALUES.split())
EVALUES = frozenset(_EVALUES.split())
SENDERS = frozenset(["citing", "follower", "sender", "caller", "payer", "regulator", "origin"])
PEOPLE = frozenset(_PEOPLE.split())
THINGS = frozenset(_THINGS.split())
RELATIVES = frozenset(_RELATIVES.split())
"""Words that place a vertex relative to another of its own kind."""
VERTICES = _VERTICES.split()
LABELS = _LABELS.split()
ATTRIBUTES = _ATTRIBUTES.split()
_NOUNS = frozenset([*VERTICES, *LABELS, *ATTRIBUTES, *_OTHERS.split(), "n"])
_VOCABULARY = _NOUNS | NOT_WEIGHTS | {*WEIGHTS, *(word for pair in ENDS for word in pair)}

INTEGER = re.compile(r"-?[0-9]+")
NUMBER = re.compile("[-+\u2212]?(\\d[\\d.,\xa0\u202f]*|[.,]\\d+)([eE][-+]?\\d+)?")
"""Arrow reads this pattern too, and does not know Python's escapes."""
DATE = re.compile(r"\d{4}[-/]\d\d?[-/]\d\d?([ T].*)?|\d\d?[-/.]\d\d?[-/.]\d{4}( .*)?")
MISSING = frozenset(["", "na", "n/a", "#n/a", "nan", "null", "none", "-", "?", "\\n", "<na>"])


def words(name: str) -> list[str]:
    """Split ``sourceNode``, ``Node 1`` or ``:START_ID(Stock)`` into words in lower case."""
    name = re.sub(r"\(.*\)|(?<=\w):(int|long|float|double|string)$", "", _normal(name))
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return re.findall(r"[^\W\d_]+|\d+", spaced.lower())


def _normal(name: str) -> str:
    return unicodedata.normalize("NFKC", name[:200]).strip()


def plain(name: str) -> str:
    return "".join(words(name))


def find(names: Sequence[str] | None, usual: Sequence[str]) -> int | None:
    """Return the position of the column that has the earliest of the usual names."""
    plain_names = [plain(name) for name in names or ()]
    return next((plain_names.index(name) for name in usual if name in plain_names), None)


def is_row_number(name: str) -> bool:
    """Tell the name that pandas, R or a spreadsheet gives to a column of row numbers."""
    return plain(name) in ("", "unnamed0", "index", "indexlevel0", "level0", "rownames")


def is_edge_id(name: str) -> bool:
    """Tell ``id``, ``edge_id`` or ``Interaction No``, which name the row and not a vertex."""
    stem = re.sub(r"(id|no|nr|number|key)$", "", plain(name))
    return plain(name) in ("id", "edge", "no") or (stem != plain(name) and stem in _ROWS.split())


def says(name: str, vocabulary: frozenset[str]) -> bool:
    """Tell whether a word of the name, or two together as in ``p.value``, is in the vocabulary."""
    parts = words(name)
    return not vocabulary.isdisjoint([*parts, *map("".join, pairwise(parts))])


def is_known(name: str) -> bool:
    """Tell whether a cell is made of the words that column names are made of."""
    parts = [word for word in words(name) if len(word) > 1 and not word.isdigit()]
    return bool(parts) and all({word, word.removesuffix("s")} & _VOCABULARY for word in parts)


def find_ends(names: Sequence[str]) -> tuple[int, int] | None:
    """Find two names that differ only as source and target do, such as ``src_id``, ``dst_id``."""
    return next(iter(all_ends(names)), None)


def all_ends(names: Sequence[str]) -> list[tuple[int, int]]:
    """List the pairs of names that could be a source and a target, the likeliest first."""
    split = [words(name) for name in names[:200]]
    position = {"".join(parts): column for column, parts in reversed(list(enumerate(split)))}
    found = []
    for rank, (first, second) in enumerate(ENDS + ORDINALS):
        for column, parts in enumerate(split):
            stem = _stem(parts, first)
            if stem is None or not (any(stem) or rank < len(ENDS)):
                continue
            other = position.get(second.join(stem))
            rest = "".join(stem)
            if other is not None and (rest == "id" or rest not in NOT_WEIGHTS):
                is_plain = rest in ("", "id", "nodeid") or rest in _NOUNS
                found.append((not is_plain, rank, rest not in ("", "id"), column, other))
    return [entry[-2:] for entry in sorted(found)]


def _stem(parts: list[str], word: str) -> tuple[str, str] | None:
    """Return what stands before and after a word in a name."""
    if word in parts:
        at = parts.index(word)
        return "".join(parts[:at]), "".join(parts[at + 1 :])
    name = "".join(parts)
    if name.startswith(word) and name[len(word) :] in ("id", "node", "nodeid", "vertex"):
        return "", name[len(word) :]
    return (name[: -len(word)], "") if name.removesuffix(word) in _NOUNS - {name} else None


def all_match(pattern: re.Pattern[str], values: Sequence[str]) -> bool:
    return bool(values) and all(pattern.fullmatch(value) for value in values)


def mostly_match(pattern: re.Pattern[str], values: Sequence[str], share: float = 0.9) -> bool:
    matches = sum(1 for value in values if pattern.fullmatch(value))
    return bool(values) and matches >= share * len(values)


def are_names(labels: Sequence[str]) -> bool:
    """Tell labels that name vertices from those that name their classes, which repeat."""
    return 2 * len(set(labels)) > len(labels)
