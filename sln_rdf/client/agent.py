"""The name by which we introduce ourselves to a server."""

import os
import re
from functools import cache
from importlib.metadata import version

from sln_rdf.errors import SLNError

USER_AGENT = "SLN_RDF_USER_AGENT"


class Introduction:
    #: What the command line says, for every request of this process.
    chosen: str | None = None


def user_agent(given: str | None = None) -> str:
    """From the argument, else from the environment, else our name and version."""
    agent = (given or Introduction.chosen or os.environ.get(USER_AGENT, "")).strip() or _our_own()
    if not re.fullmatch(r"[ -~]+", agent):
        raise SLNError(f"the user agent must be one line of ASCII, and {agent!r} is not")
    return agent


@cache
def _our_own() -> str:
    return f"sln-rdf/{version('sln-rdf')}"
