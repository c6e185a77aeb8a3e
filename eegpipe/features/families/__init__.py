"""The features, in a file for each family."""

# Importing a family registers its features.
from eegpipe.features.families import (  # noqa: F401
    asymmetry,
    band_power,
    complexity,
    connectivity,
    fractal,
    hilbert,
    regularity,
    samples,
    scaling,
    time_domain,
    wavelet,
)
