"""What is a robot, as far as names and rates tell. Bags, tables and live topics all ask here."""

from __future__ import annotations

import re
import statistics
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase

from mrn_inference.recordings.names import Form, bare, is_role, names_in, owner, words
from mrn_inference.recordings.settings import RobotSettings

WISHES = "they are setpoints or goals"
MARKERS = "they are markers"
SCENERY = "they are scenery"
IGNORED = "--ignore names them"
NOT_NAMED = "--robots does not name them"
SECOND = "their robots have a better source"

AMPLE_RATE = 10.0
"""A source gains nothing on another by being faster than this, in Hz."""

SLOW = 0.45
"""A source with less than this share of another's rate loses, however exact it is."""

_WORDS = {
    WISHES: "goal goals initialpose clicked setpoint setpoints cmd command commanded desired "
    "reference waypoint waypoints carrot lookahead",
    MARKERS: "marker markers unlabeled unlabelled",
}
_KINDS = {word: kind for kind, own in _WORDS.items() for word in own.split()}
# A robot may be called `target`, but `r1/target` and `target_pose` are where one should be.
_WISH_OF_ANOTHER = {
    *("target", "targets", "ref", "sp", "des", "home", "origin", "plan", "planned", "trajectory"),
    *("predicted", "next", "slot", "virtual", "ghost"),
}
_WISHED = re.compile(r"\bfmu/in/|target_pose|set_point|particle_?cloud")
_PLAIN = {"robot", "current", "actual", "measured", "state", "vehicle", "v"}
_EXACT = {"mocap", "vicon", "vrpn", "optitrack", "qualisys", "truth", "groundtruth", "gt"}
_DRIFTING = {"odom", "odometry"}


@dataclass(frozen=True, eq=False)
class Offer:
    """A series of poses that may be a robot's.

    Attributes:
        path: its topic, frame or group of columns. The robot's name is sought there...
        name: ...unless the source states it.
        rate: in Hz.
        rank: of its type of message; the lower, the better.
        no_robot: why it is none, if the reader knows that.
        asked: whether the user has said that it is a robot.
    """

    path: str = ""
    name: str = ""
    rate: float = AMPLE_RATE
    rank: int = 0
    no_robot: str = ""
    asked: bool = False

    @property
    def label(self) -> str:
        """What a message calls it."""
        return " on ".join(filter(None, [self.name, self.path]))


Rival = tuple[Offer, float, int]
"""A source, its rate in Hz, and the number of robots that have its like."""


@dataclass
class Shortlist:
    """One offer for each robot, and why the others are left out.

    Attributes:
        strangers: the robots whose topic is of another form than that of most.
        asked: the robots that the user has named.
        names: those of all offers.
    """

    robots: dict[str, Offer] = field(default_factory=dict)
    left_out: dict[Offer, str] = field(default_factory=dict)
    strangers: list[str] = field(default_factory=list)
    asked: set[str] = field(default_factory=set)
    names: dict[Offer, str] = field(default_factory=dict)


def shortlist(offers: Sequence[Offer], settings: RobotSettings) -> Shortlist:
    """Leave out what is no robot, and take the best source of each that is one."""
    doubts = _doubts(offers)
    names, forms = _names(offers, doubts)
    found = Shortlist(names={offer: names[offer] or owner(offer.path) for offer in offers})
    sources = defaultdict(list)
    for offer, name in found.names.items():
        if reason := ruled_out(name, offer.path, settings, doubts[offer]):
            found.left_out[offer] = reason
        elif offer.asked or doubts[offer]:
            sources[name].append(offer)
        else:  # drivers differ in the case that they give a name in a topic
            sources[bare(offer.name or names[offer].lower())].append(offer)
    families = defaultdict(list)
    for offer in offers:
        if offer not in found.left_out:
            families[forms[offer]].append(offer)
    rates = {form: statistics.median(o.rate for o in own) for form, own in families.items()}

    def best(rivals: Sequence[Offer]) -> Offer:
        """Whole families are compared, so that all robots get the same kind of source."""
        if len(rivals) == 1:
            return rivals[0]
        named = {replace(offer, name=names[offer]): offer for offer in rivals}
        kin = [(n, rates[forms[o]], len(families[forms[o]])) for n, o in named.items()]
        return named[better(kin)]

    for rivals in sources.values():
        taken = best(rivals)
        found.robots[found.names[taken]] = taken
        found.left_out |= {offer: SECOND for offer in rivals if offer is not taken}
    if found.robots:
        usual = forms[best(list(found.robots.values()))]
        found.asked = {r for r, offer in found.robots.items() if offer.asked or settings.robots}
        found.strangers = [r for r, offer in found.robots.items() if forms[offer] != usual]
    return found


def better(rivals: Sequence[Rival]) -> Offer:
    """The best of some sources."""
    least_rate = SLOW * min(max(rate for _, rate, _ in rivals), AMPLE_RATE)

    def merit(rival: Rival) -> tuple[float, ...]:
        offer, rate, robots = rival
        own = set(words(offer.label))
        exact, drifts = bool(own & _EXACT), bool(own & _DRIFTING)
        # `/r1/pose` says that it is r1's pose, and `/r1/leader_pose` may be anything.
        plain = not _unusual(offer.path.rpartition("/")[2], offer.name)
        ties = not drifts, -len(_unusual(offer.path, offer.name)), rate, -len(offer.label)
        return rate >= least_rate, robots, exact, plain, -offer.rank, *ties

    return max(rivals, key=merit)[0]


def ruled_out(name: str, path: str, settings: RobotSettings, doubt: str = "") -> str:
    """Why a series is left out; empty if it is not. The user's word comes before a `doubt`."""
    if any(fits(pattern, name, path) for pattern in settings.ignore):
        return IGNORED
    if settings.robots:
        return "" if any(fits(own, name, path) for own in settings.robots) else doubt or NOT_NAMED
    return doubt


def fits(pattern: str, name: str, path: str) -> bool:
    """Whether an item of `robots` or `ignore` means this series. It may be a list with commas."""
    texts = [text.strip("/") for text in (name, path) if text]
    items = [item.strip().strip("/") for item in {pattern, *pattern.split(",")}]
    return any(text == item or fnmatchcase(text, item) for item in items for text in texts)


def named_as(text: str) -> str:
    """What a topic, frame or name says that it is, if that is no robot; else empty."""
    own = words(text)
    if kind := next((_KINDS[word] for word in own if word in _KINDS), ""):
        return kind
    if text == "ground_plane":  # in each of Gazebo's worlds
        return SCENERY
    return WISHES if _WISHED.search(text) else ""


def _unusual(text: str, name: str) -> list[str]:
    """The words of a path that say neither whose it is nor that it holds a pose."""
    return [w for w in words(text) if not (is_role(w) or w in _PLAIN or w in words(name))]


def _doubts(offers: Sequence[Offer]) -> dict[Offer, str]:
    """For each offer, why it seems to be no robot."""
    doubts = {o: "" if o.asked else o.no_robot or named_as(o.name or o.path) for o in offers}
    plain = {o for o in offers if _WISH_OF_ANOTHER.isdisjoint(words(o.name or o.path))}
    robots = {bare(o.name or owner(o.path)) for o in plain}
    for offer in set(offers) - plain:
        text = "/" + (offer.name or offer.path).replace("_", "/") + "/"
        if not offer.asked and any(f"/{robot.replace('_', '/')}/" in text for robot in robots):
            doubts[offer] = doubts[offer] or WISHES
    # Where there is little else, the robots are known by the markers that they carry.
    markers = [o for o in offers if doubts[o] == MARKERS and not o.no_robot]
    others = sum(not doubt for doubt in doubts.values())
    if others < 2 and (len(markers) > 1 or not others):
        doubts |= dict.fromkeys(markers, "")
    return doubts


def _names(
    offers: Sequence[Offer], doubts: dict[Offer, str]
) -> tuple[dict[Offer, str], dict[Offer, Form]]:
    """Each offer's name, which is empty for `/odom`, and what it has in common with its like."""
    found = names_in([offer.path for offer in offers if not offer.name])
    names = {offer: offer.name or found[offer.path][0] for offer in offers}
    forms = {offer: (offer.path,) if offer.name else found[offer.path][1] for offer in offers}
    uses = Counter(names.values())
    for offer in offers:  # `/r1/goal` must not answer to `r1`
        if doubts[offer] and not offer.name and (uses[names[offer]] > 1 or not names[offer]):
            names[offer] = offer.path.strip("/")
    return names, forms
