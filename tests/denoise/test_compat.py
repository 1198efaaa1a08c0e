import inspect

import numpy as np
import pytest
from skimage import data, restoration

from scenes import rms
from tvrestore.compat import denoise_tv_chambolle

PICTURE = data.astronaut()[100:140, 200:244]


def test_the_signature_is_scikit_images():
    ours, theirs = (
        [(p.name, p.default, p.kind) for p in inspect.signature(function).parameters.values()]
        for function in (denoise_tv_chambolle, restoration.denoise_tv_chambolle)
    )
    assert ours == theirs


@pytest.mark.parametrize("channel_axis", [None, -1])
@pytest.mark.parametrize(
    "image",
    [
        PICTURE,
        PICTURE.astype("i2") * 100 - 9000,
        PICTURE > 128,
        *(np.divide(PICTURE, 255, dtype=t) for t in "efd"),
    ],
    ids=["uint8", "int16", "bool", "float16", "float32", "float64"],
)
def test_it_gives_what_scikit_image_converges_to(image, channel_axis):
    options = {"weight": 0.05, "channel_axis": channel_axis}
    theirs = restoration.denoise_tv_chambolle(image, eps=0, max_num_iter=1000, **options)
    ours = denoise_tv_chambolle(image, **options)
    assert ours.dtype == theirs.dtype
    assert rms(ours, theirs) < 5e-4


def test_a_fixed_number_of_iterations_raises_no_warning():
    assert denoise_tv_chambolle(PICTURE[..., 0], 0.1, 0, 3).shape == (40, 44)
