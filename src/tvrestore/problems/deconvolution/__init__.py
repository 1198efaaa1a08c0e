"""Deconvolution of fluorescence: counts, an open border, an adaptive regulariser. Private."""
