"""The shared vocabulary: bands, channels, trials, windows, the feature matrix and errors."""
