"""Zarr and OME-Zarr, as files with a description. Private."""
