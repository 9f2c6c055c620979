"""A pattern that drifts at a known velocity, and the measurement of that velocity."""

import numpy as np


def drifting(velocity, frames=150, height=32, width=96, seed=0):
    """Smooth grey noise that moves right by `velocity` pixels a frame and never repeats."""
    length = width + int(abs(velocity) * frames) + 16
    down, across = np.fft.fftfreq(height)[:, None], np.fft.fftfreq(length)
    spectrum = np.fft.fft2(np.random.default_rng(seed).standard_normal((height, length)))
    spectrum *= np.exp(-2 * (np.pi * 2.5) ** 2 * (down**2 + across**2))
    turns = np.exp(-2j * np.pi * across * velocity * np.arange(frames)[:, None, None])
    field = np.fft.ifft2(spectrum * turns).real[..., :width]
    return (128 + 35 * field / field.std()).clip(0, 255).round().astype(np.uint8)


def velocity(video):
    """Pixels a frame to the right, from the phase of the cross-spectrum of successive frames."""
    moving = video - video.mean(axis=0)
    spectra = np.fft.rfft(moving * np.hanning(video.shape[2]), axis=2)[..., 2:9]
    cross = np.sum(spectra[1:] * spectra[:-1].conj(), axis=(0, 1))
    wavenumbers = 2 * np.pi * np.arange(2, 9) / video.shape[2]
    weights = abs(cross) * wavenumbers
    return float(-np.sum(weights * np.angle(cross)) / np.sum(weights * wavenumbers))
