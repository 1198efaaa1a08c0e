name: napari-tvrestore
display_name: TV Restore
categories: [Image Processing]
contributions:
  commands:
    - id: napari-tvrestore.denoise
      title: Denoise
      python_name: tvrestore.plugin._denoise:DenoiseWidget
    - id: napari-tvrestore.deblur
      title: Deblur
      python_name: tvrestore.plugin._deblur:DeblurWidget
    - id: napari-tvrestore.read
      title: Open a TIFF with its axes and voxel size
      python_name: tvrestore.plugin._reader:get_reader
    - id: napari-tvrestore.sample_cells
      title: Noisy cells (3-D)
      python_name: tvrestore.plugin._samples:cells
    - id: napari-tvrestore.sample_widefield
      title: Blurred cells (3-D) with their PSF
      python_name: tvrestore.plugin._samples:widefield
    - id: napari-tvrestore.sample_camera
      title: Noisy photograph
      python_name: tvrestore.plugin._samples:camera
  widgets:
    - command: napari-tvrestore.denoise
      display_name: Denoise
    - command: napari-tvrestore.deblur
      display_name: Deblur
  readers:
    - command: napari-tvrestore.read
      filename_patterns: ["*.tif", "*.tiff", "*.lsm"]
  sample_data:
    - command: napari-tvrestore.sample_cells
      key: cells
      display_name: Noisy cells (3-D)
    - command: napari-tvrestore.sample_widefield
      key: widefield
      display_name: Blurred cells (3-D) with their PSF
    - command: napari-tvrestore.sample_camera
      key: camera
      display_name: Noisy photograph
  menus:
    napari/layers/filter:
      - command: napari-tvrestore.denoise
      - command: napari-tvrestore.deblur
