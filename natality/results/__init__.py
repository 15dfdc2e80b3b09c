"""The types that the public functions return, with their saving and loading."""

from natality.results.comparison import Comparison
from natality.results.fit import Fit
from natality.results.paths import Momentum, Optimum
from natality.results.questions import Leslie, Precision, Sensitivity, Solution, Sweep
from natality.results.runs import Ensemble, Projection, Validation
from natality.results.study import Study

__all__ = [
    "Comparison",
    "Ensemble",
    "Fit",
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
