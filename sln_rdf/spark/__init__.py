"""The same rules on Apache Spark, for closures that outgrow one machine.

A table of triples has the string columns `subject`, `predicate` and `object`, and each value is a
term as N-Triples writes it.
"""

from importlib.util import find_spec

from sln_rdf.errors import SLNError

if find_spec("pyspark") is None:
    raise SLNError("running on Spark needs pyspark: pip install 'sln-rdf[spark]', and Java 17")

from sln_rdf.spark.inference import closure
from sln_rdf.spark.reading import read_triples
from sln_rdf.spark.writing import write_triples

__all__ = ["closure", "read_triples", "write_triples"]
