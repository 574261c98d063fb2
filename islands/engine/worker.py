"""The part of a rank that breeds no island."""

from islands.engine.evaluator import Evaluator
from islands.engine.mailbox import Tag
from islands.engine.post import Post


class Worker:
    """A spare rank, which evaluates what its host sends, in order."""

    def __init__(self, post: Post) -> None:
        self._post = post
        self._island = post.placement.islands_of(post.team)[0]  # a team with spare ranks has only one
        self.evaluator = Evaluator(post, self._attend)

    def run(self) -> None:
        while not self._post.mailbox.ended:
            self._post.transport.wait_until(self._step)

    def _step(self) -> bool:
        post = self._post
        goes_on = self._attend()
        work = next(post.mailbox.take(Tag.CANDIDATES), None) if goes_on else None
        post.watch.lap("waiting")
        if work is None:
            return not goes_on
        host, genes = work
        post.mailbox.send(host, Tag.SCORES, self.evaluator.evaluate(genes, self._island))
        post.watch.lap("communicating")
        return True

    def _attend(self) -> bool:
        self._post.mailbox.poll()
        if self._post.alarm.has_rung:
            self._post.stop("signal")
        return not self._post.mailbox.ended
