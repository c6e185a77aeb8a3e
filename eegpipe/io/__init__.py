"""One recording file to an `mne.io.Raw`, and the manifests that list such files."""
