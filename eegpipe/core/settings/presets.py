"""The feature sets of the default model and of the five papers."""

from eegpipe.core.settings.provenance import FeatureOptions

_SEED = {"bands": "seed"}

PRESETS: dict[str, FeatureOptions] = {
    "default": {
        "psd": {"log": True, "parts": 2},
        "hjorth": {"measures": ["mobility", "complexity"]},
        "higuchi_fd": {},
        "spectral_entropy": {},
        "covariance": {"frequencies": [8, 100]},
    },
    "default-1": {"psd": {"log": True, "parts": 2}, "covariance": {}},
    "gfil": {"de": {"bands": "seed-iv"}},
    "jcsfe": {"de": _SEED},
    "grslr": {
        "hoc": {"orders": 20},
        "higuchi_fd": {},
        "statistics": {"measures": ["mean", "std", "max", "diff1", "diff2"]},
        "hjorth": {},
        "spectral_entropy": {},
        "psd": {**_SEED, "method": "stft"},
        "de": _SEED,
        "wavelet": {"wavelet": "db4"},
    },
    "grmor": {
        "nsi": {},
        "hoc": {"orders": 10},
        "spectral_entropy": {},
        "shannon_entropy": {},
        "c0": {},
        "ar_power": {},
        "band_ratio": {"method": "burg"},
        "de": {},
        "hilbert": {"measures": ["amplitude", "phase"]},
        "dasm": {},
        "rasm": {},
    },
    "hypergraph": {
        "psd": {"bands": "iaf"},
        "peak_frequency": {"bands": "iaf-broad"},
        "statistics": {
            "measures": ["power", "mean", "std", "diff1", "diff1_norm", "diff2", "diff2_norm"]
        },
        "hjorth": {},
        "sevcik_fd": {},
        "wavelet": {"wavelet": "coif1", "frequencies": [2, 32], "measures": ["energy", "entropy"]},
    },
}
