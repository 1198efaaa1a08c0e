"""What deconvolution reads off its data: the exposure, a start and the weight. Private."""
