"""The feature bank against its peers: python benchmarks/features.py [part of a row's name]

The workload is 850 windows x 62 channels x 800 samples at 200 Hz of 1/f noise with an alpha peak.
Everything is warm, and the peers get every core too.

The argument `emd` runs the EMD rows alone. To time another checkout, put it in PYTHONPATH.
"""

import sys
import time
import warnings

import antropy
import modewise
import numpy as np
from joblib import Parallel, cpu_count, delayed
from measure import best_time, header, peak_allocation, row
from mne_connectivity import spectral_connectivity_epochs
from mne_features.feature_extraction import extract_features
from numpy.lib.stride_tricks import sliding_window_view
from PyEMD import EMD
from scipy import fft
from scipy.signal import welch
from specparam import SpectralGroupModel
from threadpoolctl import threadpool_limits

import eegpipe as ep

SFREQ, CORES = 200, cpu_count()
EDGES = np.array([1.0, 4, 8, 13, 30, 50])
BAND_POWER = {"pow_freq_bands__freq_bands": EDGES, "pow_freq_bands__normalize": False}
FIVE = ["psd", "spectral_entropy", "hjorth", "higuchi_fd", "wavelet"]
HJORTH = ["variance", "hjorth_mobility", "hjorth_complexity"]


def workload(n_windows=850, length=800):
    freqs = fft.rfftfreq(length, 1 / SFREQ)
    shape = np.maximum(freqs, 1) ** -0.5 + np.exp(-0.5 * (freqs - 10) ** 2)
    white = np.random.default_rng(0).standard_normal((n_windows, 62, length))
    return 50 * fft.irfft(fft.rfft(white) * shape)


def ours(x, features, n_jobs=None):
    ep.extract(x[:4], features, sfreq=SFREQ)
    return best_time(lambda: ep.extract(x, features, sfreq=SFREQ, n_jobs=n_jobs), 5)[0]


def mne_features(x, functions, params=None):
    def run(windows):
        return extract_features(windows, SFREQ, functions, params, n_jobs=CORES)

    run(x[:8])
    return best_time(lambda: run(x), 2)[0]


def with_antropy(x, function):
    """The faster of one process and a process for each core, on cache-sized pieces."""

    def run(windows):
        return [function(window) for window in windows]

    def spread():
        return Parallel(CORES)(delayed(run)(part) for part in np.array_split(x, CORES))

    return min(best_time(work, 2)[0] for work in (lambda: run(x), spread))


def report(work, seconds, peer, peer_seconds):
    row(work, f"{seconds:.3g}", peer, f"{peer_seconds:.3g}", f"{peer_seconds / seconds:.1f}x")


def five_together(x):
    functions = ["pow_freq_bands", "spect_entropy", *HJORTH, "higuchi_fd", "wavelet_coef_energy"]
    report(" + ".join(FIVE), ours(x, FIVE), "mne-features", mne_features(x, functions, BAND_POWER))


def differential_entropy(x):
    seconds = ours(x, ["de"])
    for workers in (1, CORES):
        peer = best_time(lambda workers=workers: fft.rfft(x, workers=workers), 5)[0]
        report("de", seconds, f"`scipy.fft.rfft`, {workers} thread(s)", peer)


def emd_and_hilbert(x):
    """Per signal and thread. The peers only decompose; ours also takes the Hilbert features."""
    for length in (800, 200, 3200):
        work = "hilbert" if length == x.shape[2] else f"hilbert, {length} samples"
        ms = emd_milliseconds(workload(40 * 800 // length, length))
        for peer in ("emd-signal", "modewise"):
            report(f"{work}, ms a signal", ms["eegpipe"], peer, ms[peer])


def emd_milliseconds(windows):
    """The least CPU time for a signal. All take turns, so that a busy spell slows them alike."""
    signals = windows.reshape(-1, windows.shape[2])
    few = signals[: len(signals) // 8]  # with fewer, their number of sifts would be untypical
    runs = {
        "eegpipe": (signals, lambda: ep.extract(windows, ["hilbert"], sfreq=SFREQ, n_jobs=1)),
        "emd-signal": (few, lambda: [EMD().emd(signal, max_imf=5) for signal in few]),
        "modewise": (few, lambda: [modewise.emd(s[None], SFREQ, max_imfs=5) for s in few]),
    }
    least = dict.fromkeys(runs, np.inf)
    with threadpool_limits(1):
        for _ in range(3):
            for name, (taken, run) in runs.items():
                start = time.process_time()
                run()
                least[name] = min(least[name], 1000 * (time.process_time() - start) / len(taken))
    return least


def differences(window):
    """The ten signals whose zero crossings are the ten orders of HOC."""
    window = window - window.mean(axis=-1, keepdims=True)
    for _ in range(10):
        yield window
        window = np.diff(window)


def single_features(x):
    ratios = BAND_POWER | {"pow_freq_bands__ratios": "only"}
    peers = {
        "psd": (["pow_freq_bands"], BAND_POWER, None),
        "relative_power": (["pow_freq_bands"], {"pow_freq_bands__freq_bands": EDGES}, None),
        "band_ratio": (["pow_freq_bands"], ratios, None),
        "spectral_entropy": (
            ["spect_entropy"],
            None,
            lambda w: antropy.spectral_entropy(w, SFREQ, "welch", SFREQ),
        ),
        "statistics": (["mean", "std", "rms", "line_length"], None, None),
        "hjorth": (HJORTH, None, antropy.hjorth_params),
        "hoc": (None, None, lambda w: [antropy.num_zerocross(d) for d in differences(w)]),
        "higuchi_fd": (["higuchi_fd"], None, lambda w: [antropy.higuchi_fd(s) for s in w]),
        "wavelet": (["wavelet_coef_energy"], None, None),
    }
    for name, (functions, params, function) in peers.items():
        times = {"mne-features": mne_features(x, functions, params)} if functions else {}
        if function:
            times["antropy"] = with_antropy(x, function)
        faster = min(times, key=times.get)
        report(name, ours(x, [name]), faster, times[faster])
    first_order = ours(x, {"hoc": {"orders": 1}})
    report("hoc, order 1 alone", first_order, "antropy", with_antropy(x, antropy.num_zerocross))
    few, broadband = x[:100], {"plv": {"bands": {"all": (0, 100)}}}
    peer = mne_features(few, ["phase_lock_val"])
    report("plv, one band, 100 windows", ours(few, broadband), "mne-features", peer)
    peer = mne_features(x, ["time_corr"], {"time_corr__with_eigenvalues": False})
    seconds = ours(x, {"covariance": {"bands": {"all": (0, 100)}}})
    report("covariance, one band", seconds, "mne-features (`time_corr`)", peer)


def with_mne_connectivity(x, method):
    """Each window's segments are its epochs."""
    bands = {"fmin": tuple(EDGES[:-1]), "fmax": tuple(EDGES[1:] - 1), "faverage": True}
    for segments in sliding_window_view(x, SFREQ, axis=2)[:, :, :: SFREQ // 2].swapaxes(1, 2):
        spectral_connectivity_epochs(
            segments, method=method, sfreq=SFREQ, mode="fourier", verbose="ERROR", **bands
        )


def with_specparam(x):
    freqs, density = welch(x.reshape(-1, x.shape[2]), SFREQ, "hamming", SFREQ)
    SpectralGroupModel(verbose=False).fit(freqs, density, [2, 40])


def one_thread(x):
    """The peers are slow, so some get only a few windows. Times are for each window."""

    def each_signal(function):
        return lambda windows: [function(own) for own in windows.reshape(-1, windows.shape[2])]

    peers = {
        "sample_entropy": ("antropy", 20, each_signal(antropy.sample_entropy)),
        "permutation_entropy": ("antropy", 400, lambda w: [antropy.perm_entropy(own) for own in w]),
        "dfa": ("antropy", 40, each_signal(antropy.detrended_fluctuation)),
        "aperiodic": ("specparam", 2, with_specparam),
        "coherence": ("mne-connectivity", 10, lambda w: with_mne_connectivity(w, "coh")),
        "wpli": ("mne-connectivity", 10, lambda w: with_mne_connectivity(w, "wpli")),
    }
    with threadpool_limits(1):
        for name, (peer, n, work) in peers.items():
            seconds = best_time(lambda work=work, n=n: work(x[:n]), 3)[0] / n
            own = ours(x[:400], [name], n_jobs=1) / 400
            report(f"{name}, ms a window", 1000 * own, peer, 1000 * seconds)


def growth(x):
    header("Features", "Extra memory / (input + output)", "Time for 10 x the windows")
    for features in (["de"], FIVE, ["hilbert"], ["plv"]):
        times = ours(x, features) / ours(x[:85], features)
        peak, fm = peak_allocation(lambda f=features: ep.extract(x, f, sfreq=SFREQ))
        share = (peak - fm.values.nbytes) / (x.nbytes + fm.values.nbytes)
        row(" + ".join(features), f"{share:.1%}", f"{times:.1f}x")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    data = workload()
    header("Work", "eegpipe (s)", "Peer", "Peer (s)", "Peer / eegpipe")
    for part in (
        five_together,
        differential_entropy,
        emd_and_hilbert,
        single_features,
        one_thread,
        growth,
    ):
        if any(word in part.__name__ for word in sys.argv[1:] or [""]):
            part(data)
