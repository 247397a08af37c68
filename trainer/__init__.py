"""Offline work: fitting, publishing and studies.

`train` and `TrainOptions` are the public interface; the modules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from trainer.fitting.training import TrainOptions, train

__all__ = ["TrainOptions", "train"]


def __getattr__(name: str) -> Any:
    """Import on first use, so that `h2sched --help` stays quick."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("trainer.fitting.training"), name)
