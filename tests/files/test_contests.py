"""A list of contests makes a tournament, in each of its usual layouts. | stands for a line end."""

import io

import pandas as pd
import pytest
import sympy as sp
from conftest import ROOT

import sympatry as sy

# a has 2 wins, 1 loss and 1 draw against b; b beats c once; c has 1 win and 1 draw against a.
GAME = sp.Matrix([[0, "1/4", "-1/2"], ["-1/4", 0, 1], ["1/2", -1, 0]])
CONTESTS = [
    *[("a", "b", 0)] * 2,
    ("b", "a", 0),
    ("a", "b", 2),
    ("b", "c", 0),
    ("a", "c", 1),
    ("c", "a", 2),
]


def each(header, win, loss, draw):
    """A row for each contest, in which the first contestant wins, loses or draws."""
    rows = [(win, loss, draw)[result].format(a, b) for a, b, result in CONTESTS]
    return "|".join([header, *rows])


@pytest.fixture
def game(tmp_path):
    def game(text):
        (tmp_path / "t.csv").write_text(text.replace("|", "\n"), encoding="utf-8")
        return sy.tournament(tmp_path / "t.csv")

    return game


def in_order(game):
    order = sorted(range(len(game.species)), key=game.species.__getitem__)
    return game.matrix.extract(order, order)


LAYOUTS = [
    "species1,species2,wins,losses,draws|a,b,2,1,1|b,c,1,0,0|a,c,0,1,1",
    "A,B,won,drawn,lost|a,b,2,1,1|b,c,1,,|a,c,,1,1",
    "sp_a,sp_b,wins_a,wins_b,ties|a,b,2,1,1|b,c,1,0,0|c,a,1,0,1",
    "s1,s2,s2.wins,s2.losses,draws|a,b,1,2,1|b,c,0,1,0|a,c,1,0,1",
    "focal,opponent,wins,losses,n|a,b,2,1,4|b,c,1,0,1|a,c,0,1,2",
    "focal,opponent,wins,draws,trials|a,b,2,1,4|b,c,1,0,1|a,c,0,1,2",
    "from,to,wins,losses,draws,win rate|a,b,2,1,1,0.5|b,c,1,0,0,1|a,c,0,1,1,0",
    "winner,loser,count,draw|a,b,2,no|b,a,1,no|a,b,1,yes|b,c,1,no|c,a,1,no|c,a,1,yes",
    "Fungi, 2019||sp1,sp2,wins,losses,draws|a,b,2,1,1|b,c,1,0,0|a,c,0,1,1|a,a,0,0,3|Total,,3,2,5",
    each("plate,s1,s2,s1.win,s1.loss,draw", "7,{},{},1,0,0", "8,{},{},0,1,0", "9,{},{},0,0,1"),
    each("s1,s2,win,draw", "{},{},TRUE,FALSE", "{},{},FALSE,FALSE", "{},{},FALSE,TRUE"),
    each("loser,winner,tie", "{1},{0},0", "{0},{1},0", "{0},{1},1"),
    each("site,first,second,winner", "N,{0},{1},{0}", "N,{0},{1},{1}", "S,{},{},draw"),
    each("player1,player2,winner", "{},{},1", "{},{},2", "{},{},0"),
    each("home,away,result", "{},{},home", "{},{},away", "{},{},draw"),
    each("focal,rival,outcome", "{},{},Win", "{},{},Loss", "{},{},Tie"),
    each("focal,rival,outcome", "{},{},W", "{},{},L", "{},{},D"),
    each("focal,rival,outcome", "{},{},1", "{},{},-1", "{},{},0"),
    each("white,black,result", "{},{},1", "{},{},0", "{},{},0.5"),
    each("white,black,result", "{},{},1-0", "{},{},0-1", "{},{},1/2-1/2"),
    each("home,away,home_score,away_score", "{},{},3,1", "{},{},0,2", "{},{},1,1"),
    "winner,loser,rate|a,b,0.25|b,c,1|c,a,1/2",
]


@pytest.mark.parametrize("text", LAYOUTS)
def test_contests_make_the_game(game, text):
    assert in_order(game(text)) == GAME


@pytest.mark.parametrize("text", LAYOUTS)
def test_a_data_frame_of_contests_makes_it_too(text):
    lines = text.partition("||")[2] or text
    frame = pd.read_csv(io.StringIO(lines.replace("|", "\n")))
    assert in_order(sy.tournament(frame.sample(frac=1, random_state=1))) == GAME


def test_the_cycle_of_the_known_file():
    game = sy.tournament(ROOT / "tests" / "faults" / "tables" / "contests.csv")
    assert game.species == ("a", "b", "c")
    assert game.matrix == sp.Matrix([[0, 1, -1], [-1, 0, 1], [1, -1, 0]])


@pytest.mark.parametrize(
    "text",
    [
        "winner,loser|a,b|a,b|a,b|b,a|b,c",
        "winner,loser,n|a,b,3|b,a,1|b,c,5",
        "from,to,wins|a,b,3|b,a,1|b,c,5",
    ],
)
def test_a_pair_that_never_met_has_no_rate(game, text):
    assert game(text).matrix == sp.Matrix([[0, "1/2", 0], ["-1/2", 0, 1], [0, -1, 0]])


def test_a_contest_without_a_result_is_left_out(game):
    with pytest.warns(sy.SympatryWarning, match="without a result on lines 3 and 4"):
        assert game("s1,s2,winner|a,b,a|a,b,NA|b,a,").matrix[0, 1] == 1


def test_a_draw_in_a_column_that_is_not_read_gets_a_warning(game):
    with pytest.warns(sy.SympatryWarning, match="a draw on line 3; head it result"):
        game("winner,loser,notes|a,b,|b,c,draw")
    assert game("winner,loser,result|a,b,|b,c,draw").matrix[1, 2] == 0


def test_the_corner_of_a_matrix_may_put_the_winner_in_the_column(game):
    assert game("loser\\winner,a,b|a,0,2|b,-2,0").matrix[0, 1] == -2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("s1,s2,winner|a,b,a|b,c,a", "line 3: the result 'a' is not understood"),
        ("s1,s2,result|a,b,1|b,c,2|a,c,3", "what the results 1, 2 and 3 mean"),
        ("s1,s2,wins,n|a,b,5,4|b,c,1,1", "line 2: this row has more results than contests"),
        ("s1,s2,wins,losses|a,b,1,0|b,c,-1,2", "line 3: the count -1 is negative"),
        ("s1,s2|a,b|b,c", "winner and loser"),
    ],
)
def test_unclear_contests_are_refused(game, text, message):
    with pytest.raises(sy.SympatryError, match=message):
        game(text)
