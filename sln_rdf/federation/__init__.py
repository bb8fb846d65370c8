"""One query over sources that use different vocabularies.

After Li, "Information query and integration based on distributed RDF(S) model", 2008.

`description` and `bridges` read the Turtle file, and `mappings` the files that it names. `patterns`
finds a query's triple patterns, `rewriting` turns them into a `plan` of local queries, and
`execution` runs that against the `catalog`'s sources. The SPARQL evaluator does the rest.
"""

from sln_rdf.federation.failures import PartialAnswerWarning, SourceError
from sln_rdf.federation.federation import Federation

__all__ = ["Federation", "PartialAnswerWarning", "SourceError"]
