"""The napari plugin. Its commands in napari.yaml are public; its Python names are not."""
