"""Ordinary slips, and what the user is told of them."""

from pathlib import Path

import pytest

import tepcca_pyomo as tp

from support import tepcca, two_roads

HEADER = "origin,destination,flow,arcs\n"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("command", "flag"), [("solve", "--start"), ("compare", "--start"), ("check", "--flows")]
)
def test_what_was_set_aside_in_a_file_of_flows_is_told(command, flag):
    Path("f.csv").write_text(f"My flows\n{HEADER}1,2,12,a\n1,2,8,b\n")
    result = tepcca(command, "two-roads", flag, "f.csv", "--json")
    assert result.exit_code == 0
    assert result.stderr.count("f.csv: the header is row 2") == 1


def test_a_doubt_about_a_file_of_flows_is_a_warning():
    Path("f.csv").write_text("arc,flow (1000s)\na,12\nb,8\n")
    assert tepcca("check", "two-roads", "--flows", "f.csv").stderr.count("Warning: f.csv") == 1
    with pytest.warns(UserWarning, match="1000s"):
        tp.check(two_roads(), "f.csv")


def test_an_infeasible_flow_fails_the_other_claims_for_that_reason():
    Path("f.csv").write_text(f"{HEADER}1,2,15,a\n1,2,5,b\n")
    printed = " ".join(tepcca("check", "two-roads", "--flows", "f.csv").stdout.split())
    assert "equilibrium no (it is not feasible) solves Q no (it is not feasible)" in printed


@pytest.mark.parametrize(
    "words",
    [
        ["report", "out"],
        ["export", "out", "--out", "x.csv"],
        ["difference", "out", "out"],
        ["solve", "two-roads", "--start", "out"],
        ["check", "two-roads", "--flows", "out"],
    ],
)
def test_the_folder_of_an_infeasible_run_says_why_it_has_no_flow(words):
    assert tepcca("solve", "too-much-demand", "--out", "out").exit_code == 3
    result = tepcca(*words)
    assert result.exit_code == 2
    assert "the demand could not fit" in result.stderr


@pytest.mark.parametrize("flag", ["--export", "--report"])
def test_a_refusal_to_overwrite_names_the_option_at_fault(flag):
    Path("limits.csv").write_text("arc,limit\na,11\n")
    result = tepcca("solve", "two-roads", "--limits", "limits.csv", flag, "limits.csv")
    assert result.exit_code == 2
    assert f"Choose another {flag}." in result.stderr


def test_a_start_from_another_network_draws_a_warning():
    tepcca("solve", "braess", "--out", "braess-result")
    other, same = (tepcca("solve", p, "--start", "braess-result") for p in ("two-roads", "braess"))
    assert other.exit_code == 0
    assert "Warning: The start has no arc id in common" in other.stderr
    assert "Warning" not in same.stderr


def test_select_link_names_a_single_arc():
    assert "12 trips use arc a." in tepcca("select-link", "two-roads", "--arc", "a").stdout


@pytest.mark.parametrize(
    ("slip", "named"),
    [
        (lambda: tp.solve(two_roads(), ipopt_options="tol=1e-9"), "must be a dict"),
        (lambda: tp.build_full(two_roads(), max_paths=None), "limit on paths"),
        (lambda: tp.load(None), "must be a path"),
        (lambda: tp.solve(two_roads()).save(None), "must be a path"),
        (lambda: tp.check(tp.example("braess"), tp.solve(two_roads())), "solution's paths"),
    ],
)
def test_a_slip_in_python_is_an_input_error(slip, named):
    with pytest.raises(tp.InputError, match=named):
        slip()
