"""Every form of a graph gives the edges that it means."""

import networkx
import pandas as pd
import pytest
from plis_core import plis
from scipy import sparse

NAMES = list("dbeac")
EDGES = [(0, 1), (0, 4), (1, 2), (2, 3)]
X = pd.Series([0.3, -1, 2, 0.1, 1], NAMES)
NAMED = [(NAMES[a], NAMES[b]) for a, b in EDGES]
MATRIX = networkx.to_numpy_array(networkx.Graph(EDGES), range(5))
FRAME = pd.DataFrame(MATRIX, NAMES, NAMES)


def edges_of(graph, x=X):
    found = plis(x, model="graph", graph=graph, seed=1).structure.edges()
    return sorted(map(tuple, found.T.tolist()))


@pytest.mark.parametrize(
    "graph",
    [
        EDGES,
        NAMED,
        pd.DataFrame(NAMED),
        MATRIX,
        (MATRIX > 0).tolist(),
        sparse.csr_array(MATRIX),
        FRAME.sort_index(),
        FRAME.sort_index().sort_index(axis=1) > 0,
        FRAME.sort_index(axis=1).astype(pd.SparseDtype(float, 0.0)),
        networkx.Graph(NAMED[::-1]),
        networkx.DiGraph([*NAMED, ("c", "not tested")]),
        networkx.to_dict_of_lists(networkx.Graph(NAMED)),
    ],
    ids=lambda graph: type(graph).__name__,
)
def test_forms(graph):
    assert edges_of(graph) == EDGES


def test_numbered_nodes_are_positions_in_whatever_order_they_were_added():
    assert edges_of(networkx.Graph(EDGES[::-1]), X.to_numpy()) == EDGES


def test_labels_that_only_partly_match_are_refused():
    with pytest.raises(ValueError, match=r"`graph` has labels that `x` lacks"):
        edges_of(FRAME.rename(index={"a": "A"}, columns={"a": "A"}))
