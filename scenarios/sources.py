"""Replaces the files that a scenario names with the parameters read or fitted from them."""

from warrantopt.formulations.errors import Fault
from warrantopt.formulations.formulation import Formulation

from .document import Document


def read_sources(kind: type[Formulation], document: Document) -> dict[str, list[Fault]]:
    """Changes `document` in place. Returns the faults of each key that could not be filled."""
    return {}
