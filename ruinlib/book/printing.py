"""What must change in the book's tree of nodes before it is set on paper."""

from docutils import nodes
from sphinx import addnodes

_FIGURE_WIDTH = "88%"  # of the text's, which gives the letters in a figure the size of those around it


def fit_to_paper(doctree: nodes.document, solutions: list[nodes.container]) -> None:
    for solution in solutions:  # paper cannot fold
        solution.insert(0, nodes.raw("", r"\solutionheading", format="latex"))
    for figure in doctree.findall(nodes.figure):
        for image in figure.findall(nodes.image):
            image["width"] = _FIGURE_WIDTH
    for page in list(doctree.findall(addnodes.start_of_file)):
        if page["docname"] == "chapters/references":  # LaTeX has moved its entries to a chapter of its own
            page.parent.remove(page)
