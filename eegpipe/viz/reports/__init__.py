"""The HTML pages: of an evaluation, of a comparison and of a batch cleaning."""
