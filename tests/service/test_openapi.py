import json

import jsonschema_rs

from service.app import create_app
from service.settings import Settings
from tests.service.fuzzing import OPENAPI, fuzz

DOCUMENT = json.loads(OPENAPI.read_text())


def test_the_saved_document_is_the_apps():
    cure = "run: make openapi"
    assert json.loads(json.dumps(create_app(Settings()).openapi())) == DOCUMENT, cure


def test_every_route_has_examples_that_fit_their_schemas():
    for path, operations in DOCUMENT["paths"].items():
        for operation in operations.values():
            answers = [a for code, a in operation["responses"].items() if code.startswith("2")]
            for part in (operation.get("requestBody", {}), *answers):
                for media_type, media in part.get("content", {}).items():
                    if media_type != "multipart/form-data":
                        schema = media["schema"] | {"components": DOCUMENT["components"]}
                        jsonschema_rs.validate(schema, media["example"], validate_formats=True)
            for parameter in operation.get("parameters", []):
                assert parameter["in"] != "path" or parameter["schema"]["examples"], path


def test_schemathesis_finds_no_server_error_and_no_mismatch(sqlite_url):
    run = fuzz(sqlite_url, "examples,fuzzing", examples=4, aimed=True)

    assert run.returncode == 0, run.stdout + run.stderr
