"""The physics: one folder for each kind of component, and one file for each model.

A model's name is its file's, with hyphens. Files that start with an underscore hold what models share.
"""

# ruff: noqa: E402 - the check comes before the imports that it explains.
import _cosim_packages

_cosim_packages.require("cosim")

from components._registry import kinds, model, models
from components.ports import Contact, Controls, Corner, Hub, Motion, Mount, Plan, Rack, Shaft

__all__ = [
    "Contact",
    "Controls",
    "Corner",
    "Hub",
    "Motion",
    "Mount",
    "Plan",
    "Rack",
    "Shaft",
    "kinds",
    "model",
    "models",
]
