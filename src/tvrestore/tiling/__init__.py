"""Work on arrays that are too large to take at once: tiles, halos, storage and Dask."""
