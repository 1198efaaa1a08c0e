name: napari-tvrestore
display_name: TV Restore
visibility: public
categories: [Image Processing, IO, Dataset]
contributions:
  commands:
    - id: napari-tvrestore.denoise
      title: Denoise
      python_name: tvrestore.plugin.widgets._denoise:DenoiseWidget
    - id: napari-tvrestore.deconvolve
      title: Deconvolve
      python_name: tvrestore.plugin.widgets._deconvolve:DeconvolveWidget
    - id: napari-tvrestore.deblur
      title: Deblur
      python_name: tvrestore.plugin.widgets._deblur:DeblurWidget
    - id: napari-tvrestore.unmix
      title: Unmix
      python_name: tvrestore.plugin.widgets._unmix:UnmixWidget
    - id: napari-tvrestore.reconstruct
      title: Reconstruct
      python_name: tvrestore.plugin.widgets._reconstruct:ReconstructWidget
    - id: napari-tvrestore.decompose
      title: Decompose
      python_name: tvrestore.plugin.widgets._decompose:DecomposeWidget
    - id: napari-tvrestore.compare
      title: Compare solvers
      python_name: tvrestore.plugin.widgets._switchers:CompareWidget
    - id: napari-tvrestore.solver_pdhg
      title: PDHG
      python_name: tvrestore.plugin.widgets._switchers:pdhg
    - id: napari-tvrestore.solver_chambolle_pock
      title: Chambolle-Pock
      python_name: tvrestore.plugin.widgets._switchers:chambolle_pock
    - id: napari-tvrestore.solver_supermann
      title: SuperMann
      python_name: tvrestore.plugin.widgets._switchers:supermann
    - id: napari-tvrestore.solver_gradient_projection
      title: Gradient projection
      python_name: tvrestore.plugin.widgets._switchers:gradient_projection
    - id: napari-tvrestore.solver_coordinate_descent
      title: Coordinate descent
      python_name: tvrestore.plugin.widgets._switchers:coordinate_descent
    - id: napari-tvrestore.solver_cgm
      title: CGM
      python_name: tvrestore.plugin.widgets._switchers:cgm
    - id: napari-tvrestore.solver_pcip
      title: PCIP
      python_name: tvrestore.plugin.widgets._switchers:pcip
    - id: napari-tvrestore.solver_bundle
      title: Bundle
      python_name: tvrestore.plugin.widgets._switchers:bundle
    - id: napari-tvrestore.solver_admm
      title: ADMM
      python_name: tvrestore.plugin.widgets._switchers:admm
    - id: napari-tvrestore.solver_lmn_and_lad
      title: LMN and LAD
      python_name: tvrestore.plugin.widgets._switchers:lmn_and_lad
    - id: napari-tvrestore.solver_pipa
      title: PIPA
      python_name: tvrestore.plugin.widgets._switchers:pipa
    - id: napari-tvrestore.solver_forward_backward
      title: Forward-backward
      python_name: tvrestore.plugin.widgets._switchers:forward_backward
    - id: napari-tvrestore.denoising
      title: Denoising of images, stacks and time-lapses
      python_name: tvrestore.plugin._palette:denoising
    - id: napari-tvrestore.deconvolution
      title: Deconvolution of widefield and confocal stacks
      python_name: tvrestore.plugin._palette:deconvolution
    - id: napari-tvrestore.unmixing
      title: Spectral unmixing
      python_name: tvrestore.plugin._palette:unmixing
    - id: napari-tvrestore.tomography
      title: Reconstruction for computed tomography (CT)
      python_name: tvrestore.plugin._palette:tomography
    - id: napari-tvrestore.write_tiff
      title: Save as TIFF
      python_name: tvrestore.plugin._writer:write_layers
    - id: napari-tvrestore.write_ome_tiff
      title: Save as OME-TIFF
      python_name: tvrestore.plugin._writer:write_layers
    - id: napari-tvrestore.write_ome_zarr
      title: Save as OME-Zarr
      python_name: tvrestore.plugin._writer:write_layers
    - id: napari-tvrestore.sample_scan
      title: Raw CT scan of a phantom
      python_name: tvrestore.plugin._samples:scan
    - id: napari-tvrestore.sample_cone
      title: Cone-beam CT scan of a porous ball
      python_name: tvrestore.plugin._samples:cone
    - id: napari-tvrestore.read
      title: Open an image or a scan with its axes and calibration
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
    - command: napari-tvrestore.deconvolve
      display_name: Deconvolve
    - command: napari-tvrestore.deblur
      display_name: Deblur
    - command: napari-tvrestore.unmix
      display_name: Unmix
    - command: napari-tvrestore.reconstruct
      display_name: Reconstruct
    - command: napari-tvrestore.decompose
      display_name: Decompose
    - command: napari-tvrestore.compare
      display_name: Compare
    - command: napari-tvrestore.solver_pdhg
      display_name: "Solver: PDHG"
    - command: napari-tvrestore.solver_chambolle_pock
      display_name: "Solver: Chambolle-Pock"
    - command: napari-tvrestore.solver_supermann
      display_name: "Solver: SuperMann"
    - command: napari-tvrestore.solver_gradient_projection
      display_name: "Solver: Gradient projection"
    - command: napari-tvrestore.solver_coordinate_descent
      display_name: "Solver: Coordinate descent"
    - command: napari-tvrestore.solver_cgm
      display_name: "Solver: CGM"
    - command: napari-tvrestore.solver_pcip
      display_name: "Solver: PCIP"
    - command: napari-tvrestore.solver_bundle
      display_name: "Solver: Bundle"
    - command: napari-tvrestore.solver_admm
      display_name: "Solver: ADMM"
    - command: napari-tvrestore.solver_lmn_and_lad
      display_name: "Solver: LMN and LAD"
    - command: napari-tvrestore.solver_pipa
      display_name: "Solver: PIPA"
    - command: napari-tvrestore.solver_forward_backward
      display_name: "Solver: Forward-backward"
  readers:
    - command: napari-tvrestore.read
      filename_patterns: ["*.tif", "*.tiff", "*.lsm", "*.mat", "*.hdr", "*.img", "*.raw", "*.dat", "*.bil", "*.bip", "*.bsq",
                          "*.h5", "*.hdf", "*.hdf5", "*.nx", "*.nxs", "*.xtekct", "*.log", "*.zarr", "*.ozx", "*.zip",
                          "*.btf", "*.ome", "*.czi", "*.nd2", "*.lif", "*.lof", "*.dv", "*.r3d", "*.mrc", "*.mrcs", "*.map",
                          "*.rec", "*.st", "*.ali", "*.preali", "*.mrc.gz", "*.map.gz", "*.dcm", "*.dicom", "*.ima", "*.nii",
                          "*.nii.gz"]
      accepts_directories: true
  writers:
    - command: napari-tvrestore.write_tiff
      display_name: TIFF with voxel size and record
      layer_types: ["image+"]
      filename_extensions: [".tif", ".tiff"]
    - command: napari-tvrestore.write_ome_tiff
      display_name: OME-TIFF with voxel size and record
      layer_types: ["image+"]
      filename_extensions: [".ome.tif", ".ome.tiff"]
    - command: napari-tvrestore.write_ome_zarr
      display_name: OME-Zarr with voxel size and record
      layer_types: ["image+"]
      filename_extensions: [".zarr", ".ome.zarr"]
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
    - command: napari-tvrestore.sample_scan
      key: scan
      display_name: Raw CT scan of a phantom
    - command: napari-tvrestore.sample_cone
      key: cone
      display_name: Cone-beam CT scan of a porous ball
  submenus:
    - id: napari-tvrestore.solvers
      label: Solvers
  menus:
    napari/layers/filter:
      - command: napari-tvrestore.denoise
      - command: napari-tvrestore.deconvolve
      - command: napari-tvrestore.deblur
      - command: napari-tvrestore.unmix
      - command: napari-tvrestore.reconstruct
      - command: napari-tvrestore.decompose
      - command: napari-tvrestore.compare
      - submenu: napari-tvrestore.solvers
    napari-tvrestore.solvers:
      - command: napari-tvrestore.solver_pdhg
      - command: napari-tvrestore.solver_chambolle_pock
      - command: napari-tvrestore.solver_supermann
      - command: napari-tvrestore.solver_gradient_projection
      - command: napari-tvrestore.solver_coordinate_descent
      - command: napari-tvrestore.solver_cgm
      - command: napari-tvrestore.solver_pcip
      - command: napari-tvrestore.solver_bundle
      - command: napari-tvrestore.solver_admm
      - command: napari-tvrestore.solver_lmn_and_lad
      - command: napari-tvrestore.solver_pipa
      - command: napari-tvrestore.solver_forward_backward
