"""Detectors that find objects in images. Only the detector node and training load them."""
