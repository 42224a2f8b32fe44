import math

import numpy as np
import pytest
from examples import photo
from skimage.metrics import peak_signal_noise_ratio, structural_similarity

from scsakit import add_noise, metrics


@pytest.mark.parametrize(
    ("clean", "peak", "channel_axis"),
    [
        (photo(64), 1, None),
        (photo(128)[40], 1, None),
        (np.uint8(np.dstack([photo(64), photo(64).T, 1 - photo(64)]) * 255), 255, -1),
        (np.uint16(photo(64) * 65535).reshape(16, 16, 16), 65535, None),
    ],
)
def test_scores_agree_with_scikit_image(clean, peak, channel_axis):
    noisy = add_noise(clean, peak / 10, seed=0)
    expected = structural_similarity(
        clean,
        noisy,
        data_range=peak,
        channel_axis=channel_axis,
        gaussian_weights=True,
        use_sample_covariance=False,
    )
    assert metrics.ssim(clean, noisy, channel_axis=channel_axis) == pytest.approx(expected)
    expected = peak_signal_noise_ratio(clean, noisy, data_range=peak)
    assert metrics.psnr(clean, noisy) == pytest.approx(expected)


def test_closed_forms():
    assert metrics.mse(np.uint8([0, 10]), np.uint8([200, 10])) == 20_000
    assert metrics.snr([3, 3], [3.3, 2.7]) == pytest.approx(20)
    assert metrics.psnr([-50.0, 50.0], [-49.0, 51.0]) == pytest.approx(40)
    assert metrics.psnr([1, 2], [1, 2]) == math.inf
    assert metrics.ssim(np.eye(3), np.eye(3)) == pytest.approx(1)
    with pytest.raises(ValueError, match="reference has shape"):
        metrics.mse(np.ones((3, 1)), np.ones(3))


def test_noise_is_seeded_and_clipped_as_asked():
    black = np.zeros(20_000, np.uint8)
    free = add_noise(black, 30, seed=1, clip=False)
    assert (free.dtype, free.std()) == (np.float64, pytest.approx(30, rel=0.02))
    np.testing.assert_array_equal(add_noise(black, 30, seed=1), np.clip(np.rint(free), 0, 255))
    np.testing.assert_array_equal(add_noise(black / 1, 30, seed=1), free)
    np.testing.assert_array_equal(add_noise(black / 1, 30, seed=1, clip=True), np.clip(free, 0, 1))
    np.testing.assert_array_equal(add_noise(black / 1, 30, seed=1, clip=(-5, 9)), free.clip(-5, 9))
    with pytest.raises(ValueError, match=r"clip=\(0, 255\)"):
        add_noise([0.0, 200.0], 5, clip=True)
