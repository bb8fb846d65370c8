"""The one SPARQL endpoint client."""

from sln_rdf.remote.endpoint import Endpoint
from sln_rdf.remote.failures import EndpointError

__all__ = ["Endpoint", "EndpointError"]
