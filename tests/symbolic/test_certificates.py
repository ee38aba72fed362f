"""The checker accepts the prover's certificates, and no altered one whose claim is false."""

import copy
import json
import random
import re
import subprocess
import sys
from contextlib import suppress
from functools import cache

import pytest
from conftest import ROOT
from hypothesis import given, seed, settings
from hypothesis import strategies as st

import sympatry as sy
from sympatry.symbolic.checker.arithmetic import Rejected
from sympatry.symbolic.checker.certificates import outcome
from sympatry.symbolic.proofs import certificates

pytestmark = pytest.mark.filterwarnings("ignore:.*is taken as a new parameter")

FOLDER = ROOT / "tests" / "published"
STORED = ROOT / "tests" / "stored" / "certificates"


@cache
def certificate(name, claim):
    return sy.verify(sy.load(FOLDER / f"{name}.model"), claim).proof.to_dict()


def is_checked(found):
    return outcome(found) == ([], None)


# Each has claims that are false, which its certificate must not prove.
CLAIMS = {
    ("seir", "exists {S, E, I, R} iff R0 > 1"): [
        "exists {S, E, I, R} iff R0 >= 1",
        "exists {S, E, I, R} iff R0 > 1.01",
        "exists {S, E, I} iff R0 > 1",
    ],
    ("ctl", "R1 > 1 implies stable {x, y, v, z}"): [
        "R0 > 1 implies stable {x, y, v, z}",
        "R1 > 1 implies stable {x, y, v}",
    ],
    ("kuznetsov", "stable {x} iff sigma > alpha*delta"): ["stable {x} iff sigma >= alpha*delta"],
    ("kuznetsov", "count {x, y} <= 3"): ["count {x, y} <= 2", "count {x, y} = 1"],
    ("seir", "R0 > 1 implies attracts {S, E, I, R}"): [
        "R0 > 0.99 implies attracts {S, E, I, R}",
        "R0 > 1 implies attracts {S}",
    ],
    ("ctl", "R0 > 1 and R1 < 1 implies attracts {x, y, v}"): [
        "R0 > 1 and R1 < 1.01 implies attracts {x, y, v}",
        "R0 > 1 implies attracts {x, y, v}",
    ],
    ("seirs", "R0 < 1 implies attracts {S}"): ["R0 < 1.01 implies attracts {S}", "attracts {S}"],
    ("hastings", "a1 < d1*(1 + b1) implies attracts {x}"): [
        "a1 < 2*d1*(1 + b1) implies attracts {x}"
    ],
    ("virus", "exists {x, y, v} implies attracts {x, y, v}"): [
        "exists {x} implies attracts {x, y, v}",
        "not exists {x, y, v} implies attracts {x, y, v}",
    ],
    ("stage", "bounded"): ["not bounded", "attracts {}"],
}


@pytest.mark.parametrize(("name", "claim"), CLAIMS)
def test_a_certificate_proves_its_claim_and_no_false_one(name, claim):
    found = certificate(name, claim)
    assert is_checked(found)
    for false in CLAIMS[name, claim]:
        assert outcome({**found, "claim": false})[1], false


@pytest.mark.parametrize(("name", "claim"), CLAIMS)
def test_no_step_can_be_dropped(name, claim):
    found = certificate(name, claim)
    for position in range(len(found["steps"])):
        steps = [step for k, step in enumerate(found["steps"]) if k != position]
        assert outcome({**found, "steps": steps})[1]


@pytest.mark.parametrize(
    ("name", "claim", "old", "new"),
    [
        # Each change makes the claim false.
        (
            "seir",
            "R0 > 1 implies attracts {S, E, I, R}",
            "R' = I*gamma - R*mu",
            "R' = I*gamma + R*mu",
        ),
        ("seir", "R0 > 1 implies attracts {S, E, I, R}", "E' = I*S*beta", "E' = I*S*beta/2"),
        ("seirs", "R0 < 1 implies attracts {S}", "I' = E*epsilon", "I' = 2*E*epsilon"),
        ("ctl", "R1 > 1 implies stable {x, y, v, z}", "z' = ", "z' = z^2 + "),
        ("stage", "bounded", "eta*x1^2", "eta*x1"),
        ("stage", "bounded", "x2' = ", "x2' = -1 + "),
    ],
)
def test_a_certificate_is_of_its_own_model(name, claim, old, new):
    found = certificate(name, claim)
    assert old in found["model"]
    assert outcome({**found, "model": found["model"].replace(old, new)})[1]


def places(item, path=()):
    if isinstance(item, dict | list):
        for key in item if isinstance(item, dict) else range(len(item)):
            yield (*path, key)
            yield from places(item[key], (*path, key))


def altered(found, draw):
    """With one part of its steps removed, doubled, or replaced by another part or by rubbish."""
    found = copy.deepcopy(found)
    everywhere = list(places(found["steps"]))

    def at(path):
        item = found["steps"]
        for key in path:
            item = item[key]
        return item

    *path, key = draw.choice(everywhere)
    owner, other = at(path), copy.deepcopy(at(draw.choice(everywhere)))
    options = [other, None, -1, 10**9, [], {}, "0", "1", "-1", "1/0", "x^10^10", "star(", 2.5, True]
    if isinstance(owner[key], str):
        options += [f"{scale}*({owner[key]})" for scale in (-1, 2, 0)] * 3
    if draw.random() < 0.2:
        del owner[key]
    else:
        owner[key] = draw.choice(options)
    return found


@pytest.mark.parametrize("examples", [150, pytest.param(4000, marks=pytest.mark.slow)])
def test_no_altered_certificate_proves_a_false_claim(examples):
    rejected = []

    @seed(17)
    @settings(max_examples=examples, deadline=None, database=None)
    @given(st.sampled_from(list(CLAIMS)), st.integers(0, 10**9))
    def run(key, number):
        draw = random.Random(number)
        found = altered(certificate(*key), draw)
        rejected.append(bool(outcome(found)[1]))
        assert outcome({**found, "claim": draw.choice(CLAIMS[key])})[1]

    run()
    # Some changes are harmless, such as a multiple of a polynomial that is to be zero.
    assert len(rejected) >= examples * 0.9 and sum(rejected) > len(rejected) / 2


FOLLOWER = [
    {"case": 0},
    {"bounds": {"by the domain": [], "sums": ["x"], "followers": ["y"]}},
    {"sign": 7},
    {"sign": 1},
]


def by_hand(model, claim, steps=()):
    return {"model": model, "values": {}, "claim": claim, "steps": list(steps)}


def test_a_follower_is_not_fed_by_a_pole():
    assert is_checked(by_hand("x' = 1/(1 + y) - x\ny' = 2*x - y", "bounded", FOLLOWER))
    # Here x falls as 1/y, and so y grows as exp(t/3).
    found = by_hand("x' = 1/(1 + y) - x\ny' = 2/x - y", "bounded", FOLLOWER)
    assert "has no pole" in outcome(found)[1]


@pytest.mark.parametrize(
    ("model", "claim"),
    [
        ("x' = a - x\na = b/b", "a = 1"),
        ("x' = a - x\na = sqrt(b)^2 - b + 2", "a = 2"),
        ("x' = a - x\na = b/b\nparameters a, b", "a = 1"),
        ("x' = (a - 1)/(a - 1) - a*x", "a != 1"),
        ("x' = a - x\nR = a*(a - 1)/(a - 1)", "R > 0 implies a != 1"),
        ("x' = a - x\nR = sqrt(a - 1)^2\nparameters a", "R > -2 implies a >= 1"),
        ("x' = (x - 1)^2/(x - 1)", "not exists {x}"),
        ("x' = y - q^2*x\ny' = a*x - y\nq = sqrt(a)\nparameters a", "not stable {x, y}"),
    ],
)
def test_a_model_means_what_it_means_to_the_prover(model, claim):
    assert sy.verify(sy.parse(model), claim).verdict == "refuted"
    with suppress(Rejected):
        assert not is_checked(certificates.certificate(model, {}, claim, "no method", []))


@pytest.mark.parametrize(
    ("model", "claim"),
    [
        ("x' = x", "x < 0 implies bounded"),
        ("x' = x\nN = 2*x", "N < 0 implies bounded"),
        ("x' = -x\nx' = 2*x", "true"),
        ("x' = -x\n-> x; 2*x", "true"),
        # A reader would take these for x' = a - x + x^2, and for a model with no assumption.
        ("x' = a - x\nclaim a > 0\n  + x^2", "true"),
        ("x' = a - x\nassume a > 1 #\x1b[2K", "a > 1"),
    ],
)
def test_text_that_would_mislead_a_reader_is_rejected(model, claim):
    assert outcome(by_hand(model, claim))[1]


@pytest.mark.parametrize(
    ("text", "claim", "values"),
    [
        ("x' = x*(a - b - x)\nR = sqrt(a/b)", "R > 1 implies a > b", {}),
        ("x' = a - x\nR = sqrt((a - b)^2 + a)", "R >= 0", {}),
        ("x' = x*(a - b - x)\nR = a/b", "R > 1 and not stable {}", {"a": 2, "b": 1}),
        ("x' = 1/(a - 1)^2 - x\nR = 1/(b - 1)^2", "R > 0 and stable {x}", {}),
    ],
)
def test_roots_numbers_and_poles_of_named_quantities_are_checked(text, claim, values):
    assert is_checked(sy.verify(sy.parse(text), claim, values=values).proof.to_dict())


def test_a_weight_matters():
    found = copy.deepcopy(certificate("seir", "R0 > 1 implies attracts {S, E, I, R}"))
    (hint,) = (step["attraction"] for step in found["steps"] if "attraction" in step)
    hint["weights"][0] = f"2*({hint['weights'][0]})"
    assert "V' is that sum" in outcome(found)[1]


def test_a_trusted_step_is_listed_and_belongs_to_its_claim(tmp_path):
    for name, claim in [
        ("replicator", "count {x1, x2, x3} = 1"),
        ("seir", "R0 > 1 implies persists {I}"),
    ]:
        found = certificate(name, claim)
        (tmp_path / "c.json").write_text(json.dumps(found))
        result = sy.check(tmp_path / "c.json")
        assert result.verdict == "partly checked" and len(result.trusted) == 1
        assert outcome({**found, "claim": claim.replace("1 ", "0 ").replace("= 1", "= 2")})[1]


def test_values_are_part_of_a_certificate():
    model = sy.load(FOLDER / "virus.model")
    found = sy.verify(model, "stable {x}", values={"beta": "a*d*u/(2*k*lambda)"}).proof.to_dict()
    assert is_checked(found) and outcome({**found, "values": {}})[1]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "not JSON"),
        (b"\xff\xfe\x00", "not JSON"),
        (b"[" * 100_000, "not JSON"),
        (b"[]", "no certificate"),
        (b'{"certificates": [1]}', "no certificate"),
        (b'{"format": 2}', "newer format"),
        (b'{"format": 1, "model": 3}', "'model' is missing"),
        (b" " * 5_000_001, "longer than"),
    ],
    ids=range(8),
)
def test_a_file_that_is_no_certificate_is_refused(tmp_path, content, cause):
    (tmp_path / "c.json").write_bytes(content)
    with pytest.raises(sy.SympatryError, match=cause):
        sy.check(tmp_path / "c.json")


@pytest.mark.parametrize(
    "model",
    [
        "x' = (1 + x + a + b + c)^200",
        "x' = 10^10^10",
        "x' = 1e999999999",
        "a = a\nx' = a",
        "",
        "x' = (",
    ],
)
def test_a_hostile_model_is_rejected(model):
    assert outcome({"model": model, "values": {}, "claim": "exists {x}", "steps": []})[1]


def test_a_fuzzed_file_is_refused_or_judged(tmp_path):
    text = (STORED / "1.json").read_bytes()[:1500] + b"]}]}"
    whole = json.dumps(certificate("kuznetsov", "count {x, y} <= 3")).encode()
    draw = random.Random(0)
    verdicts = set()
    for _ in range(200):
        content = bytearray(draw.choice([text, whole, whole]))
        content[draw.randrange(len(content))] = draw.randrange(256)
        (tmp_path / "c.json").write_bytes(content)
        try:
            verdicts.add(sy.check(tmp_path / "c.json").verdict)
        except sy.SympatryError:
            verdicts.add("refused")
    assert {"refused", "rejected"} <= verdicts


def test_stored_certificates_are_checked_without_the_prover():
    code = (
        "import sys, sympatry; found = sympatry.check(sys.argv[1]);"
        "print(found.verdict, [name for name in sys.modules if name == 'z3' or 'symbolic.logic' in name])"
    )
    run = subprocess.run(
        [sys.executable, "-c", code, STORED / "1.json"], capture_output=True, text=True
    )
    assert run.stdout == "checked []\n"


def test_the_commands_write_and_check_a_certificate(command, tmp_path):
    path = tmp_path / "c.json"
    assert command("verify", FOLDER / "virus.model", "--certificate", path).returncode == 0
    assert json.loads(command("check", path, "--format", "json").stdout)["verdict"] == "checked"
    path.write_text(re.sub("R0 < 1", "R0 < 2", path.read_text()))
    assert command("check", path).returncode == 1


@pytest.mark.slow
def test_most_published_claims_are_checked_with_nothing_trusted():
    outcomes = []
    for path in sorted(FOLDER.glob("*.model")):
        proved = (verdict for verdict in sy.verify(sy.load(path)) if verdict.verdict == "proved")
        outcomes += [outcome(verdict.proof.to_dict()) for verdict in proved]
    assert not any(reason for _, reason in outcomes)
    assert len(outcomes) >= 85 and outcomes.count(([], None)) >= 0.85 * len(outcomes)
