"""Reads the image that a YAML value names."""

import io
import warnings

from PIL import Image, ImageOps, UnidentifiedImageError

from complt_ros.errors import InputError
from complt_ros.world.io.yaml_document import YamlNode

_FORMATS = ("PPM", "PNG", "BMP", "JPEG", "TIFF", "GIF")


def read_image(node: YamlNode, max_pixels: int) -> Image.Image:
    """The decoded image. Its size is checked from the header, before any pixels are read."""
    path = node.path(or_beside=True)
    too_large = node.error(f"{path} is over the limit of {max_pixels:,} pixels")
    try:
        with warnings.catch_warnings(), path.open("rb") as stream:
            warnings.simplefilter("ignore")
            image = Image.open(stream, formats=_FORMATS)
            if image.width * image.height > max_pixels:
                raise too_large
            image.load()
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise too_large from None
    except UnidentifiedImageError:
        raise node.error(f"{path} is not a PGM, PNG, BMP, JPEG, TIFF or GIF image") from None
    except PermissionError as error:
        raise node.error(f"cannot read {path}: {error.strerror}") from None
    except Exception as error:  # Pillow's decoders raise many exception types
        raise node.error(f"{path} is truncated or damaged ({error})") from None
    if image.mode in ("F", "LAB"):
        raise node.error(f"{path} has {image.mode} pixels; save it as grey or RGB, in 8 or 16 bits")
    return image


def read_picture(node: YamlNode, max_pixels: int, side: int) -> bytes:
    """A photo or a drawing as an upright RGBA PNG file, with at most `side` pixels a side."""
    image = read_image(node, max_pixels)
    if image.mode.startswith("I"):
        image = image.convert("I").point(lambda grey: grey / 257).convert("L")
    image = (ImageOps.exif_transpose(image) or image).convert("RGBA")
    image.thumbnail((side, side))
    stream = io.BytesIO()
    image.save(stream, "PNG")
    return stream.getvalue()
