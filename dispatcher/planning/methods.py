"""The choices that `dispatcher plan` offers. Importing them loads no solver."""

from enum import StrEnum


class TourMethod(StrEnum):
    CLOVER = "clover"
    SAVINGS = "savings"
    BEST = "best"


class Metric(StrEnum):
    RECTILINEAR = "rectilinear"
    EUCLIDEAN = "euclidean"
    ROUNDED = "rounded"
    LAYOUT = "layout"


class LoadLaw(StrEnum):
    POISSON = "poisson"
    BINOMIAL = "binomial"
    GAMMA = "gamma"


class FlowpathMethod(StrEnum):
    TABU = "tabu"
    GENETIC = "genetic"
    EXACT = "exact"
    BEST = "best"
