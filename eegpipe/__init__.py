"""Raw EEG files to features to predictions.

Names are imported on first use, so that `import eegpipe` loads neither MNE, scikit-learn nor numba.
"""

import lazy_loader

from eegpipe.runtime import numba_cache as _numba_cache

if not _numba_cache.has_own_folder():
    _numba_cache.spare_mne_the_compiler()

# The names are in __init__.pyi. The subpackages stay out of `import *`, which would load them all.
__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
__all__ = [name for name in _names if name not in ("evaluation", "models", "selection", "viz")]
