"""Choosing an OpenCL device, building programs, and fields in its memory. Private."""
