"""Karar, Labib and Jones's published figures against the computed ones."""

from examples.packages import comparison

from .markdown import markdown


def packages() -> str:
    return markdown(comparison())
