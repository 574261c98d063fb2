"""How each island is doing, for the root to show. A host sends word only if its last has been taken."""

import math
from collections.abc import Sequence

from islands.engine.mailbox import Tag
from islands.engine.post import Post
from islands.events import IslandNews
from islands.models.island.base import Island
from islands.runs.answer import shown_scores
from islands.transport.base import Receipt

SECONDS = 0.4
MOST_A_SECOND = 100  # messages to the root


class Bulletin:
    def __init__(self, post: Post, islands: Sequence[Island]) -> None:
        board = post.board
        self.due = math.inf if board is None else 0.0
        self._post, self._islands, self._board = post, islands, {} if board is None else board
        self._interval = max(SECONDS, post.placement.teams / MOST_A_SECOND)
        self._receipt = Receipt(0, arrived=True)

    def update(self) -> None:
        post = self._post
        self.due = post.watch.elapsed() + self._interval
        if post.transport.rank == 0:
            self._board.update({island.number: self._news(island) for island in self._islands})
            for _, news in post.mailbox.take(Tag.NEWS):
                self._board.update({number: IslandNews(*figures) for number, figures in news})
        elif self._receipt.arrived:
            news = [(island.number, self._news(island)) for island in self._islands]
            self._receipt = post.mailbox.send(0, Tag.NEWS, news)

    def _news(self, island: Island) -> IslandNews:
        best = shown_scores(island.best_so_far()).tolist() or [math.nan]
        nit = max(island.generations - 1, 0)
        return IslandNews(island.nfev, nit, self._post.objective.sign * best[0], island.cheap_nfev)
