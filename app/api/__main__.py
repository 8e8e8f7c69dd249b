"""Prints the OpenAPI file. `make openapi` saves it."""

import json

from app.api.application import create_app
from app.api.context import Context
from app.settings import Settings
from app.store.connection import Store

# The store is never contacted.
print(json.dumps(create_app(Context(Store("unix:///", Settings()))).openapi(), indent=2))
