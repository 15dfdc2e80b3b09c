"""The types that the public functions return, for annotations and for `load`."""

from natality.api.comparison import Comparison
from natality.api.ensemble import Ensemble
from natality.api.leslie import Leslie
from natality.api.momentum import Momentum
from natality.api.optimum import Optimum
from natality.api.precision import Precision
from natality.api.projection import Projection
from natality.api.sensitivity import Sensitivity
from natality.api.sweep import Solution, Sweep
from natality.api.validation import Validation
from natality.studies.study import Study

__all__ = [
    "Comparison",
    "Ensemble",
    "Leslie",
    "Momentum",
    "Optimum",
    "Precision",
    "Projection",
    "Sensitivity",
    "Solution",
    "Study",
    "Sweep",
    "Validation",
]
