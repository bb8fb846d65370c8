"""Which blank node of one graph is which of another.

A *cluster* is some blank nodes that triples join to one another, with all their triples. `copies`
pairs the clusters that are isomorphic, and `edits` the nodes of the rest that are mostly alike.

Canonical labelling (RDFC-1.0, in pyoxigraph) does not serve here. It does not tell which node got
which label, one edit changes all the labels of a cluster, and it cannot be stopped, though it takes
factorial time on a clique and minutes on a list of a few thousand equal members.
"""

from sln_rdf.schema.blanks.copies import pair_copies
from sln_rdf.schema.blanks.edits import pair_edits
from sln_rdf.schema.blanks.layout import BlankLayout, Links

__all__ = ["BlankLayout", "Links", "pair_copies", "pair_edits"]
