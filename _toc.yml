format: jb-book
root: chapters/index
parts:
  - caption: Appendices
    chapters:
      - file: chapters/references
