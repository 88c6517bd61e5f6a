"""Getting about in a page, and the page of a difference."""

import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb
from playwright.sync_api import expect

import tepcca_pyomo as tp
from tepcca_pyomo.report import style

from . import cases
from .pages import (
    HOT,
    PHONE,
    choose,
    chromium_only,
    column,
    faults_of_layout,
    filtered,
    items,
    open_table,
    paint,
    spot,
    text,
)
from support import two_roads


def rgb(colour):
    return [round(255 * part) for part in to_rgb(colour)]


def test_escape_and_back_return_to_the_last_choice(open_report):
    page = open_report(cases.example())
    title, address = page.locator("#panel h3"), page.url
    for name in ("e6", "1 → 4", "e4, e10"):
        choose(page, name)
    page.get_by_text("See the checks").click()
    page.keyboard.press("Escape")
    expect(page.locator("#panel [aria-pressed=true]")).to_have_count(0)
    expect(title).to_have_text("Pair 1 → 4")
    page.get_by_role("button", name="‹ Back").first.click()
    expect(title).to_have_text("Arc e6")
    page.evaluate("history.back()")
    expect(title).to_have_text("Bottlenecks")
    page.evaluate("history.go(2)")
    expect(title).to_have_text("Pair 1 → 4")

    page.evaluate("() => { for (let press = 0; press < 5; press++) choices.back(); }")
    expect(title).to_have_text("Bottlenecks")
    page.keyboard.press("Escape")
    choose(page, "e6")
    assert page.url == address


def test_warnings_stand_above_the_map(open_report, tmp_path):
    demand = {"origin": ["o", "d"], "destination": ["d", "o"], "demand": [20, 3]}
    problem = two_roads(None, demand, drop_unreachable=True)
    page = open_report(tp.solve(problem, "projection", time_limit=1e-9), **PHONE)
    stopped, dropped = page.locator("#warnings li").all_inner_texts()
    assert stopped.startswith("The time limit ended the run")
    assert dropped.startswith("Dropped 3 trips")
    box, frame = (page.locator(part).bounding_box() for part in ("#warnings", "#map"))
    assert box["y"] + box["height"] <= min(frame["y"], PHONE["height"])


def test_the_wheel_scrolls_past_a_map_even_when_it_is_zoomed(open_report):
    page = open_report(cases.example())
    page.click("#zoom-in")
    scale = page.evaluate("networkMap.camera.scale")
    page.mouse.move(*spot(page, "e6"))
    page.mouse.wheel(0, 150)
    expect(page.locator("h1")).not_to_be_in_viewport()
    assert page.evaluate("networkMap.camera.scale") == scale
    expect(page.locator("#map")).to_have_css("touch-action", "pan-y")


def test_widths_tell_streets_apart_where_one_road_carries_far_more(open_report):
    """As in a town: most streets carry little, and a motorway ten times a busy one."""
    grid = tp.grid_city(30, 2)
    streets = grid.arcs[["arc", "tail", "head"]].assign(cost="1", limit=np.nan)
    trips = np.select([streets.index == 0, streets.index % 5 == 1], [1000, 100], 10)
    demand = {"origin": streets["tail"], "destination": streets["head"], "demand": trips}
    solution = tp.solve(tp.Problem(streets, pd.DataFrame(demand), grid.nodes), "projection")
    motorway, busy, quiet = open_report(solution).evaluate("networkMap.shapes.width.slice(0, 3)")
    assert motorway == pytest.approx(10 * busy)
    assert busy > 1.5 * quiet


def test_without_limits_colour_shows_flow_over_capacity(open_report):
    page = open_report(cases.by_capacity())
    assert "over capacity on 2 of 5 arcs" in text(page, ".findings")
    keys = {words: colour for colour, words in style.KINDS.values()}
    grades = ["under 50%", "50 to 80%", "80 to 100%", "100 to 150%", "over 150%"]
    for arc, grade in zip("abcde", grades, strict=True):
        assert paint(page, arc) == pytest.approx(rgb(keys[f"{grade} of capacity"]), abs=30)
        assert f"{grade} of capacity" in text(page, "#legend")
    assert items(page)[0] == "e (5 → 1) 200%"


def work_zone():
    """Road a's limit falls from 12 to 7, so λ rises from 6 to 16, and ρ from 28 to 33."""
    return tp.difference(tp.solve(two_roads()), tp.solve(two_roads().with_limits({"a": 7})))


def test_a_difference_has_a_page(open_report):
    page = open_report(work_zone())
    assert text(page, "h1") == "Flow changes on 2 of 2 arcs."
    assert "from 488 to 548 (+60)" in text(page, ".findings")
    assert "the prices stand for, it goes from 560 to 660 (+100)" in text(page, ".findings")
    assert "Queues (prices × vehicles) 72 112 +40" in text(page, "#totals")
    assert (paint(page, "a"), paint(page, "b")) == (rgb(style.BLUE), HOT)
    assert sorted(page.locator(".badge").all_inner_texts()) == ["a: −5", "b: +5"]
    assert items(page)[0] == "a (o → d) 12 → 7"
    page.mouse.click(*spot(page, "a"))
    assert "Flow 12 7 Limit 12 7 Cost 22 17 Price λ 6 16 State full full" in text(page, "#panel")
    page.keyboard.press("Escape")
    expect(page.locator("#panel h3")).to_have_text("What moved")
    assert filtered(page, "change < 0") == ["a"]
    open_table(page, "Pairs")
    assert [column(page, position) for position in (3, 4, 5)] == [["+5"], ["28"], ["33"]]


@chromium_only
@pytest.mark.parametrize(
    ("before", "after", "expected"),
    [
        (cases.cordon, cases.cordon_passed, "The solution after is not certified"),
        (cases.system, lambda: tp.solve(two_roads().without_arcs(["a"])), "closed or removed"),
        (cases.trucks, cases.elastic, "Flow changes on 1 of 2 arcs"),
        (
            lambda: tp.solve(two_roads()),
            cases.pivoted,
            "to 19.1429 (−0.8571). Users' surplus changes by",
        ),
        (cases.left_turn, cases.signal, "Turning volumes are seldom unique"),
        (cases.example, cases.example, "No flow moved"),
        (lambda: cases.labelled(cases.MARKUP),) * 2 + (cases.MARKUP,),
    ],
    ids=["stopped", "removed", "other pairs", "elastic", "turns", "same", "markup"],
)
def test_every_kind_of_difference_fits_a_phone(open_report, before, after, expected):
    page = open_report(tp.difference(before(), after()), **PHONE)
    assert expected in text(page)
    assert faults_of_layout(page) == []
    texts = page.evaluate(
        """() => [...byId("tabs").children].map((tab) => {
          tab.click();
          choose({ arc: 0 });
          return document.body.innerText;
        })"""
    )
    assert not re.search(r"\b(NaN|nan|undefined|null|Infinity|false)\b", " ".join(texts))
