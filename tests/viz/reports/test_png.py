import base64
import io

import numpy as np
import pytest
from PIL import Image

from eegpipe.viz.reports.png import as_png


@pytest.mark.parametrize("n_colours", [2, 4, 5, 31])
@pytest.mark.parametrize("width", [1, 8, 11])
def test_pillow_reads_back_every_pixel(n_colours, width):
    rng = np.random.default_rng(0)
    palette = rng.integers(256, size=(n_colours, 3), dtype=np.uint8)
    cells = rng.integers(n_colours, size=(7, width), dtype=np.uint8)
    image = Image.open(io.BytesIO(base64.b64decode(as_png(cells, palette.tobytes()))))
    np.testing.assert_array_equal(image.convert("RGB"), palette[cells])
