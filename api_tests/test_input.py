"""Bodies as people really send them."""

import codecs
import json

import pytest

from api_tests.harness import faults_of, tiny

SCENARIO = tiny(name="Halle S\N{LATIN SMALL LETTER U WITH DIAERESIS}d", users=[{"x_m": 2.5, "y_m": 1.0}])
CLEAN = json.dumps(SCENARIO, indent=2, ensure_ascii=False)
CURL = {"Content-Type": "application/x-www-form-urlencoded"}
ROUTES = ["jobs", "validations", "evaluations", "coverage", "studies"]


def edited(old, new):
    assert old in CLEAN
    return CLEAN.replace(old, new, 1).encode()


def changed(**changes):
    return json.dumps(SCENARIO | changes).encode()


SAME_MEANING = {
    "utf-8 mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "utf-16 from powershell": codecs.BOM_UTF16_LE + (CLEAN.replace("\n", "\r\n") + "\r\n").encode("utf-16-le"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "crlf": CLEAN.replace("\n", "\r\n").encode(),
    "lower case": edited('"SAA"', '"saa"'),
    "4.0 as a count": edited('"pa_count": 2', '"pa_count": 2.0'),
    "matlab's lone user and waveguide": changed(users=SCENARIO["users"][0], waveguides=SCENARIO["waveguides"][0]),
}
AMBIGUOUS = {
    "legacy code page": (CLEAN.encode("cp1252"), "", "UTF-8"),
    "decimal comma": (edited("2.5", "2,5"), "", "comma"),
    "duplicate key": (edited('"x_m": 2.5', '"x_m": 2.5, "x_m": 3'), "/users/0/x_m", "uplicate"),
    "NaN": (edited("2.5", "NaN"), "/users/0/x_m", "finite"),
    "1e999": (edited("2.5", "1e999"), "/users/0/x_m", "finite"),
    "true as a number": (edited("2.5", "true"), "/users/0/x_m", "number"),
    "misspelt field": (edited('"pa_count"', '"pa_cuont"'), "/waveguides/0/pa_cuont", "pa_count"),
    "carrier in gigahertz": (changed(channel={"carrier_hz": 28}), "/channel/carrier_hz", "28e9"),
    "too many PAs to fit": (changed(grid={"min_spacing_m": 50}), "/waveguides/0/pa_count", "PA"),
    "lone surrogate": (changed(name="\ud800"), "/name", "surrogate"),
    "empty": (b"", "", "empty"),
}


@pytest.fixture(scope="module")
def clean_job(service):
    return service.solve(SCENARIO)


@pytest.mark.parametrize("case", SAME_MEANING)
def test_a_harmless_variation_sent_by_curl_gives_the_clean_result(service, clean_job, case):
    job = service.http.post("/v1/jobs?wait_s=60", content=SAME_MEANING[case], headers=CURL).json()
    assert job["result"]["deployment"] == clean_job["result"]["deployment"]
    assert service.get(f"/v1/jobs/{job['id']}/scenario") == service.get(f"/v1/jobs/{clean_job['id']}/scenario")


@pytest.mark.parametrize("guides", [1, 2], ids=["one row", "one column"])
def test_a_precoder_that_matlab_flattened_is_understood(service, guides):
    scenario = tiny(users=tiny()["users"][: 3 - guides], waveguides=tiny()["waveguides"] * guides)
    placed = [{"antennas": [{"x_m": x_m, "radiation_coefficient": 0.5} for x_m in (1, 6)]}] * guides
    flat = {"re": [0.3, 0.4], "im": [0.1, -0.2]}
    nested = {part: [values] if guides == 1 else [[value] for value in values] for part, values in flat.items()}
    replies = [
        service.post("/v1/evaluations", {"scenario": scenario, "deployment": {"waveguides": placed, "precoder": form}})
        for form in (flat, nested)
    ]
    assert replies[0] == replies[1]


@pytest.mark.parametrize("case", AMBIGUOUS)
def test_anything_ambiguous_gets_its_cause_and_place(service, case):
    body, pointer, cause = AMBIGUOUS[case]
    assert cause in faults_of(service.http.post("/v1/jobs", content=body, headers=CURL))[pointer]


@pytest.mark.parametrize("route", ROUTES)
def test_no_rubbish_gives_a_500(service, route):
    rubbish = [
        b"\xff\xfe\x00",
        b"\x1f\x8b\x08\x00",
        bytes(range(256)),
        b"null",
        b"[]",
        b"-Infinity",
        b"9" * 10_000,
        b"[" * 1_000_000,
        b'{"\\ud800": {"\\udfff": 1}}',
        b'{"scenario": {"users": [[]], "waveguides": [null], "protocol": {}}, "vary": 1}',
        json.dumps({f"field {number}": 1 for number in range(20_000)}).encode(),
    ]
    for body in rubbish:
        reply = service.http.post(f"/v1/{route}", content=body)
        assert faults_of(reply)
        assert len(reply.content) < 20_000
