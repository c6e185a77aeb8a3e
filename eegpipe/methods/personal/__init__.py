"""Fitting a trained method to one person, from a little of their labelled EEG."""
