"""Welch's spectrum of eight signals at once, one in each lane of a vector.

Taper, transform and power stay in the cache as one pass, which makes this several times faster
than calls to SciPy's FFT. That takes over for a length that is odd or has a prime factor above 5.
"""

import functools
import math

import numpy as np
from scipy import fft

from eegpipe.features.kernels.compiled import inlined, inner_kernel, kernel, mean_of
from eegpipe.features.kernels.lanes import LANES, load, load_spaced, store

_COMPLEX = 2 * LANES  # a complex number is a vector of real parts, then one of imaginary parts
_LONGEST = 2**14  # beyond this, eight signals no longer fit in the cache


def welch(signals: np.ndarray, taper: np.ndarray, sfreq: float) -> np.ndarray:
    """The one-sided density over half-overlapping segments, each less its mean and tapered.

    `taper` has the length of a segment, and a mean square of 1.
    """
    length = len(taper)
    radices, twiddles = _plan(length)
    scale = np.full(length // 2 + 1, 1 / (sfreq * length))
    scale[1 : (length + 1) // 2] *= 2  # all but 0 Hz and the Nyquist frequency have a negative twin
    if len(radices):
        enough = signals if len(signals) >= LANES else np.resize(signals, (LANES, signals.shape[1]))
        return _lane_power(np.ascontiguousarray(enough), taper, scale, radices, twiddles)[
            : len(signals)
        ]
    transforms = fft.rfft(tapered_segments(signals, taper), overwrite_x=True)
    return np.mean(transforms.real**2 + transforms.imag**2, axis=1) * scale


@kernel
def tapered_segments(signals: np.ndarray, taper: np.ndarray) -> np.ndarray:
    """Half-overlapping segments less their means, tapered: (signals, segments, samples)."""
    length = len(taper)
    hop = length - length // 2
    segments = np.empty((len(signals), (signals.shape[1] - length) // hop + 1, length))
    for s in range(len(signals)):
        for k in range(segments.shape[1]):
            x, out = signals[s, k * hop : k * hop + length], segments[s, k]
            mean = mean_of(x)
            for i in range(length):
                out[i] = (x[i] - mean) * taper[i]
    return segments


@functools.lru_cache(maxsize=16)
def _plan(length: int) -> tuple[np.ndarray, np.ndarray]:
    """The radices of half the length, or none if it does not factor; and exp(−2πik/length)."""
    radices, rest = [], length // 2
    for radix in (4, 5, 3, 2):
        while rest % radix == 0:
            radices.append(radix)
            rest //= radix
    usable = rest == 1 and length % 2 == 0 and 2 * LANES <= length <= _LONGEST
    twiddles = np.exp(-2j * np.pi * np.arange(length) / length)
    return np.array(radices if usable else [], dtype=np.int64), twiddles


@kernel
def _lane_power(
    signals: np.ndarray,
    taper: np.ndarray,
    scale: np.ndarray,
    radices: np.ndarray,
    twiddles: np.ndarray,
) -> np.ndarray:
    """The mean of |FFT|² over the segments, times `scale`."""
    (n_signals, n), length = signals.shape, len(taper)
    half = length // 2
    n_segments = (n - length) // half + 1
    power = np.empty((n_signals, half + 1))
    a, b, across, total = _aligned(length), _aligned(length), _aligned(n), _aligned(half + 1)
    for group in range(0, n_signals, LANES):
        first = min(group, n_signals - LANES)  # the last group overlaps the one before
        for i in range(n):
            store(across, i * LANES, load_spaced(signals, first * n + i, n))
        total[:] = 0.0
        for segment in range(n_segments):
            _taper_segment(across, segment * half * LANES, taper, a)
            _transform(a, b, radices, twiddles)
            _add_power(b if len(radices) % 2 else a, twiddles, total)
        for lane in range(LANES):
            for start in range(0, half + 1, LANES):
                k = min(start, half + 1 - LANES)
                bins = load_spaced(total, k * LANES + lane, LANES) * load(scale, k)
                store(power, (first + lane) * (half + 1) + k, bins * (1 / n_segments))
    return power


@inlined
def _aligned(n_vectors: int) -> np.ndarray:
    """Zeros that begin on a cache line, so that no vector straddles two."""
    room = np.zeros((n_vectors + 1) * LANES)
    skip = -(np.int64(room.ctypes.data) // 8) % LANES
    return room[skip : skip + n_vectors * LANES]


@inner_kernel
def _taper_segment(across: np.ndarray, start: int, taper: np.ndarray, out: np.ndarray) -> None:
    even, odd = load(across, start), load(across, start + LANES)
    for i in range(2, len(taper), 2):
        even = even + load(across, start + i * LANES)
        odd = odd + load(across, start + (i + 1) * LANES)
    mean = (even + odd) * (1 / len(taper))
    for i in range(len(taper)):
        store(out, i * LANES, (load(across, start + i * LANES) - mean) * taper[i])


@inner_kernel
def _add_power(z: np.ndarray, twiddles: np.ndarray, total: np.ndarray) -> None:
    """Even and odd samples went in as real and imaginary parts; this takes them apart again."""
    half = len(twiddles) // 2
    for k in range(half + 1):
        ar, ai = _get(z, k if k < half else 0)
        br, bi = _get(z, half - k if k else 0)
        sine, cosine = twiddles[k].imag, twiddles[k].real
        real = (ar + br) + (ai + bi) * cosine + (ar - br) * sine
        imag = (ai - bi) + (ai + bi) * sine - (ar - br) * cosine
        store(total, k * LANES, load(total, k * LANES) + (real * real + imag * imag) * 0.25)


@inner_kernel
def _transform(x: np.ndarray, y: np.ndarray, radices: np.ndarray, twiddles: np.ndarray) -> None:
    """Stockham's complex FFT. Each stage writes to the other buffer, and none needs reordering."""
    # For a literal 1, numba would compile each butterfly twice.
    size, stride = len(twiddles) // 2, int(np.int64(1))
    for radix in radices:
        gap = size // radix
        for p in range(0, gap, stride):
            for q in range(stride):
                source, target = p + q, radix * p + q
                if radix == 4:
                    _radix4(x, source, gap, y, target, stride, twiddles, 2 * p)
                elif radix == 5:
                    _radix5(x, source, gap, y, target, stride, twiddles, 2 * p)
                elif radix == 3:
                    _radix3(x, source, gap, y, target, stride, twiddles, 2 * p)
                else:
                    (ar, ai), (br, bi) = _get(x, source), _get(x, source + gap)
                    _put(y, target, ar + br, ai + bi)
                    _put_twiddled(y, target + stride, ar - br, ai - bi, twiddles, 2 * p)
        x, y, stride = y, x, stride * radix


@inner_kernel
def _radix3(
    x: np.ndarray,
    i: int,
    gap: int,
    y: np.ndarray,
    o: int,
    stride: int,
    twiddles: np.ndarray,
    k: int,
) -> None:
    (ar, ai), (br, bi), (cr, ci) = _get(x, i), _get(x, i + gap), _get(x, i + 2 * gap)
    mr, mi = ar - (br + cr) * 0.5, ai - (bi + ci) * 0.5
    dr, di = (br - cr) * math.sqrt(0.75), (bi - ci) * math.sqrt(0.75)
    _put(y, o, ar + br + cr, ai + bi + ci)
    _put_twiddled(y, o + stride, mr + di, mi - dr, twiddles, k)
    _put_twiddled(y, o + 2 * stride, mr - di, mi + dr, twiddles, 2 * k)


@inner_kernel
def _radix4(
    x: np.ndarray,
    i: int,
    gap: int,
    y: np.ndarray,
    o: int,
    stride: int,
    twiddles: np.ndarray,
    k: int,
) -> None:
    (ar, ai), (br, bi) = _get(x, i), _get(x, i + gap)
    (cr, ci), (dr, di) = _get(x, i + 2 * gap), _get(x, i + 3 * gap)
    _put(y, o, (ar + cr) + (br + dr), (ai + ci) + (bi + di))
    _put_twiddled(y, o + stride, (ar - cr) + (bi - di), (ai - ci) - (br - dr), twiddles, k)
    _put_twiddled(y, o + 2 * stride, (ar + cr) - (br + dr), (ai + ci) - (bi + di), twiddles, 2 * k)
    _put_twiddled(y, o + 3 * stride, (ar - cr) - (bi - di), (ai - ci) + (br - dr), twiddles, 3 * k)


@inner_kernel
def _radix5(
    x: np.ndarray,
    i: int,
    gap: int,
    y: np.ndarray,
    o: int,
    stride: int,
    twiddles: np.ndarray,
    k: int,
) -> None:
    cos1, cos2 = math.cos(0.4 * math.pi), math.cos(0.8 * math.pi)
    sin1, sin2 = math.sin(0.4 * math.pi), math.sin(0.8 * math.pi)
    (ar, ai), (br, bi), (cr, ci) = _get(x, i), _get(x, i + gap), _get(x, i + 2 * gap)
    (dr, di), (er, ei) = _get(x, i + 3 * gap), _get(x, i + 4 * gap)
    _put(y, o, ar + (br + er) + (cr + dr), ai + (bi + ei) + (ci + di))
    mr, mi = ar + (br + er) * cos1 + (cr + dr) * cos2, ai + (bi + ei) * cos1 + (ci + di) * cos2
    nr, ni = (br - er) * sin1 + (cr - dr) * sin2, (bi - ei) * sin1 + (ci - di) * sin2
    _put_twiddled(y, o + stride, mr + ni, mi - nr, twiddles, k)
    _put_twiddled(y, o + 4 * stride, mr - ni, mi + nr, twiddles, 4 * k)
    mr, mi = ar + (br + er) * cos2 + (cr + dr) * cos1, ai + (bi + ei) * cos2 + (ci + di) * cos1
    nr, ni = (br - er) * sin2 - (cr - dr) * sin1, (bi - ei) * sin2 - (ci - di) * sin1
    _put_twiddled(y, o + 2 * stride, mr + ni, mi - nr, twiddles, 2 * k)
    _put_twiddled(y, o + 3 * stride, mr - ni, mi + nr, twiddles, 3 * k)


@inner_kernel
def _get(x: np.ndarray, i: int) -> tuple[float, float]:
    return load(x, i * _COMPLEX), load(x, i * _COMPLEX + LANES)


@inner_kernel
def _put(y: np.ndarray, i: int, real: float, imag: float) -> None:
    store(y, i * _COMPLEX, real)
    store(y, i * _COMPLEX + LANES, imag)


@inner_kernel
def _put_twiddled(
    y: np.ndarray, i: int, real: float, imag: float, twiddles: np.ndarray, k: int
) -> None:
    twiddle = twiddles[np.uint64(k)]
    _put(y, i, real * twiddle.real - imag * twiddle.imag, real * twiddle.imag + imag * twiddle.real)
