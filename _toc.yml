format: jb-book
root: chapters/index
chapters:
  - file: chapters/references
