"""From text to a checked, symbolic Model: the expression language, file formats and built-in models."""

from scanner.model.entries import StandardMap
from scanner.model.loading import builtin_models, load_model
from scanner.model.model import Model

__all__ = ["Model", "StandardMap", "builtin_models", "load_model"]
