"""Plausible models, composed at random from parts. Each is bounded, and has a long-run fate."""

from benchmarks.generator.compose import NO_ROLE, Generated, generate

__all__ = ["NO_ROLE", "Generated", "generate"]
