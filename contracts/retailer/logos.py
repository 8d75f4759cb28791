"""Takes in a logo. Only its pixels are kept, so nothing else in the file reaches a browser or a PDF."""

import hashlib
import io
from typing import TYPE_CHECKING

from common.messages import RefusedError, message
from contracts.retailer.models import Logo

if TYPE_CHECKING:
    from PIL.Image import Image

MOST_MEGABYTES, MOST_MEGAPIXELS = 5, 25
_FORMATS = ("PNG", "JPEG", "WEBP")
_LARGEST = (780, 180)  # over 300 dpi in a letter's head
_SMALLEST_SIDE = 16
_BYTES_IN_FULL_COLOUR = 20_000  # every PDF carries a copy
_NEARLY_WHITE = 240


def store_logo(content: bytes) -> Logo:
    """Cropped, scaled down and set on white, which is the ground of every head."""
    picture = _read(content)
    drawn = picture.convert("L").point(lambda shade: 255 * (shade < _NEARLY_WHITE)).getbbox()
    if not drawn:
        raise RefusedError(message("The logo cannot be seen on white. Take one for light backgrounds."))
    picture = picture.crop(drawn)
    picture.thumbnail(_LARGEST)
    if min(picture.size) < _SMALLEST_SIDE:
        raise RefusedError(
            message("The logo must be at least %(pixels)s pixels wide and high.", pixels=_SMALLEST_SIDE)
        )
    png = _as_png(picture)
    if len(png) > _BYTES_IN_FULL_COLOUR:
        png = min(png, _as_png(picture.quantize()), key=len)
    return Logo.objects.get_or_create(sha256=hashlib.sha256(png).hexdigest(), defaults={"png": png})[0]


def _read(content: bytes) -> "Image":
    from PIL import Image, ImageFile, ImageOps  # slow to import, and seldom needed

    if len(content) > MOST_MEGABYTES * 2**20:
        raise RefusedError(message("The logo is larger than %(limit)s MB.", limit=MOST_MEGABYTES))
    # WeasyPrint tells Pillow to fill in what is cut off.
    was_lenient, ImageFile.LOAD_TRUNCATED_IMAGES = ImageFile.LOAD_TRUNCATED_IMAGES, False
    try:
        with Image.open(io.BytesIO(content), formats=_FORMATS) as opened:
            if opened.width * opened.height > MOST_MEGAPIXELS * 10**6:
                raise Image.DecompressionBombError
            upright = ImageOps.exif_transpose(opened)
            if upright.mode == "I;16":  # converting would clip its greys to white
                upright = upright.point(lambda shade: shade / 257)
            picture = upright.convert("RGBA")
    except Image.DecompressionBombError as error:
        reason = message("The logo has more than %(limit)s million pixels.", limit=MOST_MEGAPIXELS)
        raise RefusedError(reason) from error
    except Exception as error:  # Pillow's decoders raise many kinds
        raise RefusedError(message("The file is damaged, or is no PNG, JPEG or WebP picture.")) from error
    finally:
        ImageFile.LOAD_TRUNCATED_IMAGES = was_lenient
    on_white = Image.new("RGB", picture.size, "white")
    on_white.paste(picture, mask=picture)
    return on_white


def _as_png(picture: "Image") -> bytes:
    file = io.BytesIO()
    picture.save(file, "PNG", optimize=True)
    return file.getvalue()
