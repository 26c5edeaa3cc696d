"""Files as people really send them get the same answer over HTTP and on the command line."""

import json

import pytest

import pinchopt
from api_tests.harness.replies import faults_of

USER = {"name": "Caf\u00e9", "x_m": 3.5, "y_m": 1}
GUIDE = {"y_m": 0, "z_m": 3, "x_max_m": 10, "pa_count": 2}
CLEAN = {"users": [USER], "waveguides": [GUIDE], "protocol": "STT", "solver": {"effort": "quick"}}
TEXT = json.dumps(CLEAN, indent=2, ensure_ascii=False)
CURL_DEFAULT = {"Content-Type": "application/x-www-form-urlencoded"}

ACCEPTED = {
    "UTF-8 mark": TEXT.encode("utf-8-sig"),
    "PowerShell": TEXT.replace("\n", "\r\n").encode("utf-16"),
    "CRLF": TEXT.replace("\n", "\r\n").encode(),
    "lower case": TEXT.replace("STT", "stt").encode(),
    "4.0 as a count": TEXT.replace('"pa_count": 2', '"pa_count": 2.0').encode(),
    "MATLAB": json.dumps(CLEAN | {"users": USER | {"z_m": []}, "waveguides": GUIDE}).encode(),
}
REFUSED = {
    "code page": (TEXT.encode("cp1252"), "", "line 4, column 19"),
    "decimal comma": (TEXT.replace("3.5", "3,5").encode(), "", "decimal comma"),
    "duplicate key": (TEXT.replace('"y_m": 1', '"x_m": 1').encode(), "/users/0/x_m", "Duplicate key"),
    "NaN": (TEXT.replace("3.5", "NaN").encode(), "/users/0/x_m", "finite"),
    "1e999": (TEXT.replace("3.5", "1e999").encode(), "/users/0/x_m", "finite"),
    "true": (TEXT.replace("3.5", "true").encode(), "/users/0/x_m", "not true"),
    "quoted number": (TEXT.replace("3.5", '"3.5"').encode(), "/users/0/x_m", "without quotes"),
    "huge integer": (TEXT.replace("3.5", "9" * 5000).encode(), "/users/0/x_m", "digits"),
    "lone surrogate": (TEXT.replace("\u00e9", "\\ud83d").encode(), "/users/0/name", "surrogate"),
    "misspelt": (TEXT.replace("pa_count", "pa_cont").encode(), "/waveguides/0/pa_cont", '"pa_count"'),
    "carrier": (json.dumps(CLEAN | {"channel": {"carrier_hz": 28}}).encode(), "/channel/carrier_hz", "28e9"),
    "too many PAs": (TEXT.replace('"pa_count": 2', '"pa_count": 12').encode(), "/waveguides/0/pa_count", "not fit"),
    "deep": (b"[" * 10_000, "", "nested"),
    "empty": (b"", "", "empty"),
}


@pytest.mark.parametrize("raw", ACCEPTED.values(), ids=ACCEPTED)
def test_an_untidy_file_gives_the_clean_files_result(service, cli, raw):
    expected = pinchopt.solve(CLEAN).deployment.model_dump()
    job = service.http.post("/v1/jobs", content=raw, headers=CURL_DEFAULT).raise_for_status().json()
    assert service.ended(job["id"])["result"]["deployment"] == expected
    assert service.get(f"/v1/jobs/{job['id']}/scenario")["users"][0]["name"] == USER["name"]
    assert json.loads(cli("solve", raw, "--json").out)["deployment"] == expected


@pytest.mark.parametrize(("raw", "pointer", "words"), REFUSED.values(), ids=REFUSED)
def test_an_ambiguous_file_gets_one_message_from_both(service, cli, raw, pointer, words):
    faults = faults_of(service.http.post("/v1/jobs", content=raw, headers=CURL_DEFAULT))
    assert list(faults) == [pointer]
    assert words in faults[pointer]
    assert cli("solve", raw) == (2, "", f"error: {pointer or 'input1.json'}: {faults[pointer]}\n")


@pytest.mark.parametrize(("guides", "users"), [(1, 1), (1, 3), (3, 1)])
def test_a_result_that_has_been_through_matlab_scores_the_same(service, cli, guides, users):
    def collapsed(value):
        """What `jsonencode(jsondecode(text))` makes of a document."""
        if isinstance(value, dict):
            return {key: collapsed(item) for key, item in value.items()}
        if isinstance(value, list):
            return collapsed(value[0]) if len(value) == 1 else [collapsed(item) for item in value]
        return [] if value is None else value

    scenario = CLEAN | {
        "users": [USER | {"x_m": 3 * index, "name": None} for index in range(users)],
        "waveguides": [GUIDE | {"y_m": index, "pa_count": 1} for index in range(guides)],
    }
    deployment = pinchopt.solve(scenario).deployment.model_dump()
    expected = pinchopt.evaluate(scenario, deployment).model_dump()
    request = collapsed({"scenario": scenario, "deployment": deployment})
    assert service.post("/v1/evaluations", request) == expected
    assert json.loads(cli("evaluate", request, "--json").out) == expected
