"""Readers and writers that keep axes, voxel size and units. Private."""
