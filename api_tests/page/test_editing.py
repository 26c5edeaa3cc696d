"""Loading files, moving users, and the service's field errors."""

import json

import pytest
from playwright.sync_api import expect

from api_tests.page.planner import HeldRequest, centre, scenario_file

PHONE = {"viewport": {"width": 360, "height": 740}, "is_mobile": True, "has_touch": True}


def place(user):
    return user["x_m"], user["y_m"]


def drag(page, marker, right, down):
    marker.hover()
    x, y = centre(marker)
    page.mouse.down()
    page.mouse.move(x + right, y + down, steps=3)
    page.mouse.up()


def pixels_per_metre(planner, one, other):
    """The scale along x and along y, from two users' markers."""
    users = planner.scenario()["users"]
    (x_one, y_one), (x_other, y_other) = (centre(planner.markers.nth(index)) for index in (one, other))
    return (
        (x_other - x_one) / (users[other]["x_m"] - users[one]["x_m"]),
        (y_one - y_other) / (users[other]["y_m"] - users[one]["y_m"]),
    )


@pytest.mark.parametrize(("name", "one", "other"), [("paper_stt", 0, 1), ("hall_los", 2, 3), ("tunnel", 4, 5)])
def test_a_floor_of_any_shape_is_to_scale_and_users_follow_the_mouse(planner, name, one, other):
    scenario = scenario_file(name)
    planner.load(scenario)
    scale, scale_y = pixels_per_metre(planner, one, other)
    assert scale == pytest.approx(scale_y, rel=1e-3)
    assert planner.page.locator(".ground").first.bounding_box()["height"] > 70

    planner.markers.nth(other).click()
    assert place(planner.scenario()["users"][other]) == place(scenario["users"][other])
    drag(planner.page, planner.markers.nth(other), -40, 12)
    x, y = place(scenario["users"][other])
    assert place(planner.scenario()["users"][other]) == pytest.approx((x - 40 / scale, y - 12 / scale), abs=2 / scale)


def test_users_follow_a_finger_on_a_phone(service, visit):
    planner = visit(service, **PHONE).ready()
    page = planner.page
    scale, _ = pixels_per_metre(planner, 0, 1)
    planner.markers.first.evaluate("marker => marker.scrollIntoView({block: 'center'})")
    x, y = centre(planner.markers.first)
    touch = page.context.new_cdp_session(page)
    for kind, shift in [("touchStart", 0), ("touchMove", 25), ("touchMove", 50)]:
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x + shift, "y": y - shift}]})
    touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})

    assert place(planner.scenario()["users"][0]) == pytest.approx((15.9 + 50 / scale, 54.3 + 50 / scale), abs=1)
    page.get_by_label("Quick").check()
    planner.solve()
    expect(page.locator("#floor")).to_be_in_viewport(ratio=1)
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["viewport"]["width"]


def test_the_keyboard_alone_edits_and_solves(planner):
    keyboard = planner.page.keyboard

    def tab_to(target, key="Tab"):
        for _ in range(25):
            keyboard.press(key)
            if target.evaluate("element => element === document.activeElement"):
                return
        pytest.fail(f"{key} does not reach {target}")

    tab_to(planner.page.get_by_role("radio", name="STT"))
    keyboard.press("ArrowRight")
    tab_to(planner.button("Add user"))
    keyboard.press("Enter")
    expect(planner.markers.nth(4)).to_be_focused()
    tab_to(planner.markers.nth(1), "Shift+Tab")
    keyboard.press("Delete")
    expect(planner.markers.nth(1)).to_be_focused()
    keyboard.press("ArrowLeft")
    keyboard.press("Shift+ArrowUp")
    expect(planner.page.locator("#announcer")).to_have_text("x 73.5 m, y 29.1 m")
    tab_to(planner.button("Solve"), "Shift+Tab")
    keyboard.press("Enter")

    expect(planner.result).to_contain_text("STA, solved")
    users = planner.scenario()["users"]
    assert len(users) == 4
    assert [place(user) for user in users[:3]] == [(15.9, 54.3), (73.5, 29.1), (37.4, 23.9)]


def test_a_file_keeps_the_fields_that_have_no_control(planner):
    scenario = scenario_file("factory_rician") | {"solver": {"seed": 7}, "radiation": {"scheme": "equal"}}
    planner.load(json.dumps(scenario | {"protocol": "sat"}).encode("utf-16"))
    planner.page.get_by_label("Power budget").fill("31")
    planner.rows.nth(5).get_by_role("button").click()
    planner.rows.nth(5).get_by_role("button", name="Remove").click()

    expected = scenario | {"power": {"max_transmit_dbm": 31}, "users": scenario["users"][:5]}
    assert planner.scenario() == planner.service.post("/v1/validations", expected)["scenario"]


def test_a_warm_start_outlives_a_new_user(planner):
    scenario = scenario_file("hall_los") | {"solver": {"effort": "quick"}}
    start = planner.service.solve(scenario)["result"]["deployment"]
    planner.load(scenario | {"solver": {"effort": "quick", "start": start}})
    planner.page.locator("#drawing").dblclick(position={"x": 100, "y": 50})

    assert len(planner.solve()["result"]["performance"]["users"]) == 5
    assert planner.scenario()["solver"]["start"]["waveguides"] == start["waveguides"]


def test_a_refused_file_shows_the_services_message_and_changes_nothing(planner):
    planner.expected_failures = {422}
    before = planner.scenario()
    misspelt = scenario_file("tunnel") | {"power": {"max_transmit_db": 30}}
    (error,) = planner.service.http.post("/v1/validations", json=misspelt).json()["errors"]
    planner.choose_file(misspelt, "typo.json")

    expect(planner.page.locator("#file-errors")).to_contain_text(error["pointer"] + error["message"])
    assert planner.scenario() == before


def test_field_errors_stand_beside_their_controls(planner):
    planner.expected_failures = {422}
    page = planner.page
    power, objective = page.get_by_label("Power budget"), page.get_by_label("Objective")

    for control, wrong, right in [
        (power, "500", "35"),
        (power, "", "35"),
        (page.get_by_label("Minimum rate of every user"), "-1", ""),
    ]:
        control.fill(wrong)
        planner.button("Solve").click()
        expect(control).to_be_focused()
        expect(control).to_have_attribute("aria-invalid", "true")
        expect(control).to_have_accessible_description(page.locator(".error").inner_text())
        control.fill(right)
        expect(page.locator(".error")).to_have_count(0)

    objective.select_option("min_power")
    expect(page.locator("[data-pointer='/objective'] .error")).to_contain_text("needs minimum rates")
    objective.select_option("sum_rate")

    planner.markers.nth(1).click()
    planner.rows.nth(1).get_by_label("y (m)").fill("75")
    expect(planner.rows.nth(1).locator(".error")).to_contain_text("within one wavelength")
    planner.rows.nth(1).get_by_label("y (m)").fill("75.05")
    expect(page.locator("#warnings")).to_contain_text("User 1")

    planner.load(scenario_file("paper_stt") | {"grid": {"bases_per_pa": 1_000_000}})
    page.get_by_role("radio", name="SAT").check()
    expect(page.locator("#other-errors")).to_contain_text("/grid/bases_per_pa")


def test_a_late_reply_never_overrides_a_newer_one(planner):
    planner.expected_failures = {422}
    page = planner.page
    check = HeldRequest(page, "/v1/validations")
    page.get_by_label("Power budget").fill("500")
    check.wait_until_sent()
    with page.expect_response("**/v1/validations"):
        page.get_by_label("Power budget").fill("30")
    assert check.release()["status"] == 422
    expect(page.locator(".error")).to_have_count(0)

    opening = HeldRequest(page, "/v1/validations")
    planner.choose_file(scenario_file("tunnel"), "older.json")
    opening.wait_until_sent()
    planner.load(scenario_file("hall_los"), "newer.json")
    opening.release()
    expect(planner.markers).to_have_count(4)


def test_names_that_look_like_markup_stay_text(planner):
    planner.expected_failures = {422}
    page = planner.page
    name = "<img class=injected>\"'&amp;</li><b class=injected>"
    scenario = scenario_file("paper_stt") | {"name": name, "solver": {"effort": "quick"}}
    scenario["users"] = [user | {"name": name} for user in scenario["users"]]
    scenario["users"][0]["y_m"] = 50.05
    planner.load(scenario, "<b class=injected>.json")
    planner.solve()
    planner.choose_file(scenario | {"<b class=injected>": 1}, "<i class=injected>.json")

    expect(page.locator("#users bdi")).to_have_text([name] * 4)
    expect(page.locator("#warnings")).to_contain_text(name)
    expect(page.locator("#file-errors")).to_contain_text("<b class=injected>")
    expect(page.locator(".injected")).to_have_count(0)
    assert planner.scenario()["users"][0]["name"] == name
