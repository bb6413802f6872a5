"""Decoding, resampling and writing. Every call to soundfile, PyAV and soxr is here."""
