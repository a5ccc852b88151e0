"""The fields of a JSON document or schema, as dotted paths."""

JSON_TYPES = {bool: "boolean", int: "number", float: "number", str: "string"}


def fields_of(document, path=""):
    """Each field, and again with the type of its value. ``[]`` stands for a list's items."""
    if isinstance(document, dict):
        for key, value in document.items():
            yield from fields_of(value, f"{path}.{key}")
    elif isinstance(document, list):
        for item in document:
            yield from fields_of(item, f"{path}[]")
    elif document is not None:
        yield f"{path}: {JSON_TYPES[type(document)]}"
    if path and not path.endswith("[]") and (document is None or document in ([], {})):
        yield path


def declared_fields(schema, path="", definitions=None, *, typed=False):
    """Each field of a JSON schema, and each value of those that take one of a few."""
    definitions = schema.get("$defs", definitions)
    inner = [(each, path) for each in schema.get("anyOf", [])]
    inner += [(each, f"{path}.{key}") for key, each in schema.get("properties", {}).items()]
    if "$ref" in schema:
        inner.append((definitions[schema["$ref"].rpartition("/")[2]], path))
    if "items" in schema:
        inner.append((schema["items"], f"{path}[]"))
    for each, where in inner:
        yield from declared_fields(each, where, definitions, typed=typed)
    for value in schema.get("enum", [schema["const"]] if "const" in schema else []):
        yield f"{path} = {value}"
    if not inner and schema.get("type") != "null":
        yield f"{path}: {schema['type']}" if typed else path.removesuffix("[]")
