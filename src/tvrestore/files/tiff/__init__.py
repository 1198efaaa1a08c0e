"""TIFF, with one module for each dialect. Private."""
