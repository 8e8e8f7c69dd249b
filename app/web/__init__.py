"""The web page and the API's browser. `static` is built from `source` by `make web`."""
