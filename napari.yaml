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
    - id: napari-tvrestore.unmix
      title: Unmix
      python_name: tvrestore.plugin._unmix:UnmixWidget
    - id: napari-tvrestore.read
      title: Open a TIFF, ENVI or MAT file with its axes and calibration
      python_name: tvrestore.plugin._reader:get_reader
    - id: napari-tvrestore.sample_cells
      title: Noisy cells (3-D)
      python_name: tvrestore.plugin._samples:cells
    - id: napari-tvrestore.sample_widefield
      title: Blurred cells (3-D) with their PSF
      python_name: tvrestore.plugin._samples:widefield
    - id: napari-tvrestore.sample_dyes
      title: Lambda stack of three dyes, with pure regions
      python_name: tvrestore.plugin._samples:dyes
    - id: napari-tvrestore.sample_camera
      title: Noisy photograph
      python_name: tvrestore.plugin._samples:camera
  widgets:
    - command: napari-tvrestore.denoise
      display_name: Denoise
    - command: napari-tvrestore.deblur
      display_name: Deblur
    - command: napari-tvrestore.unmix
      display_name: Unmix
  readers:
    - command: napari-tvrestore.read
      filename_patterns: ["*.tif", "*.tiff", "*.lsm", "*.mat", "*.hdr", "*.img", "*.raw", "*.dat", "*.bil", "*.bip", "*.bsq"]
  sample_data:
    - command: napari-tvrestore.sample_cells
      key: cells
      display_name: Noisy cells (3-D)
    - command: napari-tvrestore.sample_widefield
      key: widefield
      display_name: Blurred cells (3-D) with their PSF
    - command: napari-tvrestore.sample_dyes
      key: dyes
      display_name: Lambda stack of three dyes, with pure regions
    - command: napari-tvrestore.sample_camera
      key: camera
      display_name: Noisy photograph
  menus:
    napari/layers/filter:
      - command: napari-tvrestore.denoise
      - command: napari-tvrestore.deblur
      - command: napari-tvrestore.unmix
