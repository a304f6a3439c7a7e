"""Whether this machine can typeset the PDF."""

import shutil


def lack() -> str | None:
    """How to install TeX, if it is missing."""
    if all(map(shutil.which, ["latexmk", "xelatex"])):
        return None
    return (
        "The PDF needs TeX. On Debian or Ubuntu: sudo apt-get install latexmk texlive-xetex "
        "texlive-fonts-recommended fonts-freefont-otf. Elsewhere, install TeX Live or MacTeX."
    )
