"""Keep the manual's pictures small."""

import io

from PIL import Image


def picture_of(figure, dpi=90):
    figure.savefig(drawn := io.BytesIO(), dpi=dpi, bbox_inches="tight")
    return Image.open(drawn).convert("RGB")


def save_small(picture, path, most_bytes=120_000):
    """With the largest palette that fits."""
    for colours in (256, 128, 96, 64):
        few = picture.quantize(colours, Image.Quantize.MAXCOVERAGE, kmeans=2000, dither=Image.Dither.NONE)
        few.save(path, optimize=True)
        if path.stat().st_size < most_bytes:
            return
    raise AssertionError(f"{path.name} has {path.stat().st_size:,} bytes")
