"""Making the book: execute the chapters with papermill, then let Jupyter Book render them."""
