"""Requests that an SVEC joins into a set (RFC 5440 section 7.13).

They are answered together, and each route leaves room for the others. The routes are found one
after another, so a set may be refused in part although there is room for it all.
"""

from functools import partial

from pce_app import tasks
from pce_app.engine.computing.answering import Answering
from pce_app.engine.computing.own_domain import OwnDomain
from pce_app.engine.computing.question import Question
from pce_app.engine.peers.sessions import Peer, Sessions
from pce_app.model.demand import Taken
from pce_app.model.errors import Refusal
from pce_app.pcep.codes import ErrorCode, MessageType, RpFlag
from pce_app.pcep.layout import every, first
from pce_app.pcep.messages import Message, ProtocolError
from pce_app.pcep.objects import Error, Objects, Rp, Svec, WavelengthAssignment
from pce_app.pcep.segment_routing import SR_SETUP
from pce_app.pcep.tlvs import RequestMissing
from pce_app.procedures import wire
from pce_app.procedures.wire.constraints import alongside_objects
from pce_app.tasks import Timer

MOST_REQUESTS = 500  # that one peer's unfinished sets may list
_MOST_ORDERS = 3


class _Set:
    def __init__(self, terms: Objects) -> None:
        self.terms = terms  # its SVECs, and the objects that are about the whole set
        self.listed = {number for svec in every(terms, Svec) for number in svec.request_ids}
        self.questions: dict[int, Question] = {}
        self.timer: Timer | None = None


class Synchroniser:
    def __init__(self, own: OwnDomain, sessions: Sessions, answering: Answering) -> None:
        self._own = own
        self._sessions = sessions
        self._answering = answering
        self._waiting: dict[Peer, list[_Set]] = {}

    def awaits(self, peer: Peer) -> bool:
        return peer in self._waiting

    def take(self, peer: Peer, leading: Objects, questions: list[Question]) -> list[Question]:
        """`leading` is what came before the first RP. Gives the requests that are in no set."""
        starts = [n for n, item in enumerate(leading) if type(item) is Svec]
        for start, end in zip(starts, [*starts[1:], len(leading)], strict=False):
            self._open(peer, _Set(leading[start:end]))
        alone, waiting = [], self._waiting.get(peer, [])
        for question in questions:
            # Objects before any SVEC or RP are out of place, but must not be lost.
            question.objects += leading[: starts[0] if starts else len(leading)]
            number = question.rp.request_id
            its = next((each for each in waiting if number in each.listed), None)
            if its is None or number in its.questions:
                alone.append(question)
            else:
                self._answering.admit(question)
                its.questions[number] = question
        for each in list(waiting):
            if len(each.questions) == len(each.listed):
                self._close(peer, each)
                tasks.detach(self._answer(peer, each))
        while waiting and sum(len(each.listed) for each in waiting) > MOST_REQUESTS:
            self._give_up(peer, waiting[-1])
        return alone

    def _open(self, peer: Peer, new: _Set) -> None:
        """Sets that share a request become one."""
        waiting = self._waiting.setdefault(peer, [])
        if joined := [each for each in waiting if not each.listed.isdisjoint(new.listed)]:
            old, *others = joined
            for other in others:
                self._close(peer, other)
            for other in (*others, new):
                old.terms = tuple(dict.fromkeys(old.terms + other.terms))[:MOST_REQUESTS]
                old.listed |= other.listed
                old.questions |= other.questions
            return
        timeout_s = self._own.settings.reply_timeout_s
        new.timer = self._own.call_later(timeout_s, partial(self._give_up, peer, new))
        waiting.append(new)
        if len(waiting) > MOST_REQUESTS:
            self._give_up(peer, new)

    def _close(self, peer: Peer, its: _Set) -> None:
        if its.timer:
            its.timer.cancel()
        self._waiting[peer].remove(its)
        if not self._waiting[peer]:
            del self._waiting[peer]

    def _give_up(self, peer: Peer, its: _Set) -> None:
        self._close(peer, its)
        self._cancel(peer, list(its.questions.values()), its.listed - its.questions.keys())

    def _cancel(self, peer: Peer, questions: list[Question], missing: set[int]) -> None:
        for question in questions:
            self._answering.finish(question, None)
        rps = [Rp(each.rp.flags, each.rp.request_id) for each in questions[:MOST_REQUESTS]]
        tlvs = [RequestMissing(number) for number in sorted(missing)[:MOST_REQUESTS]]
        error = Error.of(ErrorCode.SYNCHRONIZED_REQUEST_MISSING, *tlvs)
        self._sessions.send(peer, Message(MessageType.PCERR, (*rps, error)))

    async def _answer(self, peer: Peer, its: _Set) -> None:
        questions = list(its.questions.values())
        can_share = len(questions) <= MOST_REQUESTS and all(map(_can_share, questions))
        unkept = [t for t in its.terms if not (can_share and type(t) is Svec and not t.flags)]
        if required := [item for item in unkept if item.mandatory]:
            fault = ProtocolError(ErrorCode.UNSUPPORTED_PARAMETER, required[0])
            for question in questions:
                self._answering.finish(question, self._answering.reject(question, fault))
            return
        replies = await self._best_replies(questions, tuple(unkept), can_share)
        faulty = [q for q in questions if (m := replies[q]) and m.type == MessageType.PCERR]
        for question in faulty or questions:
            self._answering.finish(question, replies[question])
        if faulty and (others := [each for each in questions if each not in faulty]):
            self._cancel(peer, others, {each.rp.request_id for each in faulty})

    async def _best_replies(
        self, questions: list[Question], ignored: Objects, can_share: bool
    ) -> dict[Question, Message | None]:
        """Those that got no route go first the next time."""
        best: dict[Question, Message | None] = {}
        fewest = len(questions) + 1
        for _ in range(_MOST_ORDERS):
            replies = await self._in_turn(questions, ignored, can_share)
            refused = [each for each in questions if each.route is None]
            if len(refused) < fewest:
                best, fewest = replies, len(refused)
            if not can_share or refused == questions[: len(refused)]:
                break
            questions = refused + [each for each in questions if each.route]
        return best

    async def _in_turn(
        self, questions: list[Question], ignored: Objects, can_share: bool
    ) -> dict[Question, Message | None]:
        replies, taken = {}, list[Taken]()
        for question in questions:
            asked = question.objects
            question.notes, question.ignored, question.route = [], list(ignored), None
            question.objects += alongside_objects(taken, self._own.directory)
            replies[question] = await self._answering.reply_to(question)
            question.objects = asked
            taken += self._taken_by(question) if can_share else []
        return replies

    def _taken_by(self, question: Question) -> list[Taken]:
        own, route = self._own, question.route
        if route is None or not (bandwidth_bps := wire.bandwidth_in(question.objects)):
            return []
        try:
            hops = [own.conceal(route.segment, own.name), *route.onward]
        except Refusal:
            hops = list(route.onward)
        both_ways = bool(question.rp.flags & RpFlag.BIDIRECTIONAL)
        return [Taken(h.entry, h.key, bandwidth_bps, both_ways) for h in hops if h.key]


def _can_share(question: Question) -> bool:
    """Only a client's plain path is one route, whose bandwidth the others can count."""
    rp = question.rp
    is_special = rp.flags & (RpFlag.TREE | RpFlag.EXPAND_KEY) or SR_SETUP in rp.tlvs
    return not (question.peer.domain or is_special or first(question.objects, WavelengthAssignment))
