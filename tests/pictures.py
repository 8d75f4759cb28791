import io

from PIL import Image


def picture(kind="PNG", *, size=(120, 40), mode="RGB", colour="navy"):
    file = io.BytesIO()
    drawn = Image.new("1" if mode == "1" else "RGB", size, colour)
    drawn.convert(mode).save(file, kind)
    return file.getvalue()
