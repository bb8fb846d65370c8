"""The same rules on Apache Spark, for closures that outgrow one machine.

A table of triples has the string columns `subject`, `predicate` and `object`, and each value is a
term as N-Triples writes it.

The executors number the terms. The driver collects the schema and reads the rules from it, again
whenever further axioms have been derived. A round is one query, in which the rules are rows of a
broadcast table, so a thousand cost no more jobs than one. Each distinct FILTER adds a branch that
runs in Python. Each round's new facts are written to Parquet, so a lost executor costs only its
share of that round. Transitive links close by joining paths of 2, 4, 8 ... links. The joins at a
hub, a term in 1,000 or more asserted triples, are spread over a grid of tasks.
"""

from importlib.util import find_spec

from sln_rdf.errors import SLNError

if find_spec("pyspark") is None:
    raise SLNError("running on Spark needs pyspark: pip install 'sln-rdf[spark]', and Java 17")

from sln_rdf.spark.inference import closure
from sln_rdf.spark.reading import read_triples
from sln_rdf.spark.writing import write_triples

__all__ = ["closure", "read_triples", "write_triples"]
