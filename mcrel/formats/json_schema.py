"""The JSON Schema of a model file, for editors."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from mcrel.formats.component_table import KEY
from mcrel.model.schema import Model


class _WithoutTitles(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def model_schema(self, schema: Any) -> dict[str, Any]:
        described = super().model_schema(schema)
        for synonym, path in getattr(schema["cls"], "synonyms", {}).items():
            described["properties"][synonym] = {"type": ["number", "string"], "description": f"The same as {path}."}
            if path in described.get("required", ()):
                described["required"].remove(path)
                described.setdefault("allOf", []).append({"anyOf": [{"required": [key]} for key in (path, synonym)]})
        return described


def model_schema() -> dict[str, Any]:
    schema = Model.model_json_schema(schema_generator=_WithoutTitles)
    columns = {"type": ["array", "string"], "description": "Columns that hold no model data."}
    schema["properties"][KEY] = {
        "description": "A CSV file or a workbook of component data, relative to the model.",
        "type": ["string", "object"],
        "properties": {
            "file": {"type": "string"},
            "sheet": {"type": ["string", "number"], "description": "The worksheet. The default is the first."},
            "ignore": columns,
            "columns": {"type": "object", "description": "Headings, and what to read each as."},
        },
        "required": ["file"],
        "additionalProperties": False,
    }
    del schema["$defs"]["Component"]["required"]  # the failure law may come from that table
    return {"$schema": _WithoutTitles.schema_dialect, **schema}
