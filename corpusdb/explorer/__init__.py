"""The web page of `corpusdb explore`, and its server."""
