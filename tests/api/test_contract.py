"""schemathesis tries every route of a real service with good and bad requests."""

import os
import subprocess
import sys
from pathlib import Path

from cems.service.tokens import create_token
from tests.support import serving
from tests.support.works import load_worked_day

# Without the right ids, nearly every request would end at a 404.
CONFIG = """
[parameters]
"path.plant" = "works"
"path.stack" = "kiln"
"""
CHECKS = (
    "not_a_server_error,status_code_conformance,content_type_conformance,"
    "response_schema_conformance,ignored_auth"
)


def test_no_request_gets_a_server_error_or_an_answer_outside_the_openapi_document(
    store, sqlite_address, tmp_path
):
    load_worked_day(store)
    token = create_token(store, "operator", "a fuzzer's own token", "admin")
    (tmp_path / "schemathesis.toml").write_text(CONFIG)
    # No jobs: a generated plant file must not send collectors or alarms anywhere.
    with serving(sqlite_address, "--jobs", "none") as url:
        done = subprocess.run(
            [
                *(Path(sys.executable).with_name("schemathesis"), "run", f"{url}/openapi.json"),
                *("--header", f"Authorization: Bearer {token}", "--checks", CHECKS, "--seed", "1"),
                *(
                    "--phases",
                    os.environ.get("CEMS_FUZZ_PHASES", "examples,fuzzing"),
                    "--suppress-health-check",
                    "all",
                ),
                *(
                    "--max-examples",
                    os.environ.get("CEMS_FUZZ_EXAMPLES", "8"),
                    "--no-color",
                    "--request-timeout",
                    "60",
                ),
            ],
            cwd=tmp_path,
            capture_output=True,
            encoding="utf-8",
        )
    assert done.returncode == 0, done.stdout[-20_000:] + done.stderr
    assert "generated" in done.stdout
