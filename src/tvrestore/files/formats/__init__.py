"""The readers of text, ENVI and MAT. Private."""
