from dataclasses import replace

import pytest

from mortality_models.tracking.leaderboard import Leaderboard, Row
from mortality_models.tracking.model.assessment import Assessment
from mortality_models.tracking.verdict import cautions, lines

ALONE = "These scores are the model's alone. `mortality explain` shows what its basis changes."


def row(name, validation, test, **fields):
    """Plain Lee-Carter's error is 1."""
    scores = [{"mse_log": error, "skill": 1 - error} if error else {} for error in (validation, test)]
    return replace(Row(1, name, name, False, {}, 1, name, *scores, 0.1, True), **fields)


PLAIN = row("lee_carter", 1, 1, baseline=True, rank=2)


def board(*rows, **fields):
    settled = {"decision": "promoted", "version": 2, "serving": 2, "leader": rows[0].name}
    return Leaderboard("x", "mse_log", list(rows), [], "1990-1999", "2000-2009", **settled | fields)


def test_the_champion_is_also_scored_with_its_basis_and_a_dear_one_is_named():
    plain = board(row("arima", 0.7, 0.8), PLAIN)
    cheap, dear = (plain.with_assessment(Assessment({"mse_log": e}, {"mse_log": 0.76}, [])) for e in (0.706, 0.714))
    assert lines(cheap)["Basis"].endswith("its mse_log is 0.706 on validation (+0.9%) and 0.76 on test (-5.0%).")
    assert cautions(cheap) == []
    assert [text[:66] for text in cautions(dear)] == [
        "Its basis adds 2.0% to its validation error. `basis: model` in the"
    ]


def test_a_win_that_holds():
    found = board(row("arima", 0.7, 0.8), PLAIN)
    assert lines(found) == {
        "Champion": "arima, version 2. On validation it has 30% less error than plain Lee-Carter.",
        "Test years": "In 2000-2009 it has 20% less error than plain Lee-Carter and ranks 1 of 2.",
        "Basis": ALONE,
    }
    assert cautions(found) == []


def test_every_line_is_about_the_chosen_row():
    chosen = row("walk", 0.71, 0.8, baseline=True, chosen=True, tied_with_leader=True, rank=2)
    assert lines(board(row("arima", 0.7, 0.9), chosen, PLAIN, choice_reason="It is simpler.")) == {
        "Champion": "walk (baseline), version 2. On validation it has 29% less error than plain Lee-Carter.",
        "Why": "It is simpler.",
        "Test years": "In 2000-2009 it has 20% less error than plain Lee-Carter and ranks 1 of 3.",
        "Basis": ALONE,
    }


def test_every_line_is_about_a_champion_that_stays():
    stays = {"decision": "kept", "incumbent": row("old", 0.71, 0.95, rank=0)}
    assert lines(board(row("arima", 0.7, 0.9, chosen=True), PLAIN, **stays)) == {
        "Champion": "old, version 2. On validation it has 29% less error than plain Lee-Carter.",
        "Why": "It was the champion before, and this sweep's arima did not beat it by the promotion margin.",
        "Test years": "In 2000-2009 it has 5% less error than plain Lee-Carter and ranks 2 of 3 (arima did best).",
        "Basis": ALONE,
    }


def test_a_held_version_is_not_called_champion():
    found = lines(board(row("arima", 0.7, 0.8), PLAIN, decision="held", serving=1))
    assert "Champion" not in found
    assert found["Held"].endswith("It waits for review, and version 1 is the champion.")


def test_a_correction_is_called_one():
    found = lines(board(row("lstm", 0.7, 0.8, corrects="local_trend", kept_share=0.25), PLAIN))
    assert found["Champion"].startswith("lstm, a correction of local_trend with 25% of it kept, version 2.")


def test_the_score_with_shock_years_is_given_beside_the_one_without():
    shocked = replace(row("arima", 0.7, 0.8), test_with_shocks={"mse_log": 3, "skill": -0.1})
    text = lines(board(shocked, PLAIN, test_shock_years="2008-2009"))["Test years"]
    assert "2000-2009 without shocks it has 20% less" in text
    assert "With the shocks of 2008-2009 it has 10% more error" in text


def test_a_baseline_that_wins():
    found = lines(board(replace(PLAIN, rank=1), row("lstm", 1.2, 1.3)))
    assert (found["Champion"], found["Why"]) == (
        "lee_carter (baseline), version 2.",
        "No searched model beat it on validation.",
    )


def test_a_missing_test_score_is_admitted():
    assert "its lead is unconfirmed" in lines(board(row("a", 0.9, None), PLAIN))["Test years"]


@pytest.mark.parametrize(
    ("found", "words"),
    [
        (board(row("lstm", 0.7, 1.25), PLAIN), "lead over Lee-Carter did not hold"),
        (board(row("a", 0.9, 0.9), PLAIN, lead_is_clear=False), "lead over Lee-Carter on validation may be chance"),
        (board(replace(row("a", 0.9, 0.9), test={"mse_log": 0.9, "coverage": 0.6}), PLAIN), "too narrow"),
        (board(row("a", 0.9, 0.9, converged=False), PLAIN), "did not converge"),
        (board(row("a", 0.9, 0.9, random=True), PLAIN), "one seed, whose luck is unknown: a."),
        (board(row("a", 0.9, 0.9), PLAIN, cut_short={"a": [3, 8], "b": [0, 4]}), "Trials done: a 3 of 8, b 0 of 4."),
        (board(row("a", 0.9, 0.9), PLAIN, serving=1), "The champion is now version 1."),
    ],
)
def test_what_speaks_against_the_result_is_said(found, words):
    (caution,) = cautions(found)
    assert words in caution


def test_a_leader_that_never_led_lee_carter_is_not_said_to_have_lost_that_lead():
    assert cautions(board(row("lstm", 1.1, 1.25))) == []
