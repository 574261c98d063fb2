"""Which rank does what."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Placement:
    """Islands and ranks are both cut into as many blocks as there are of the fewer.

    A block of ranks is a team. Its first rank, the host, breeds the matching block of islands,
    and the others evaluate for it. Neighboring islands thus tend to share a rank or a node.
    """

    islands: int
    ranks: int

    @property
    def teams(self) -> int:
        return min(self.islands, self.ranks)

    def islands_of(self, team: int) -> range:
        return self._block(team, self.islands)

    def ranks_of(self, team: int) -> range:
        return self._block(team, self.ranks)

    def team_of_rank(self, rank: int) -> int:
        return rank * self.teams // self.ranks

    def host_of_island(self, island: int) -> int:
        return self.ranks_of(island * self.teams // self.islands).start

    def parent(self, team: int) -> int | None:
        """Teams report to each other along a binary tree."""
        return (team - 1) // 2 if team else None

    def children(self, team: int) -> list[int]:
        return [child for child in (2 * team + 1, 2 * team + 2) if child < self.teams]

    def branch(self, team: int) -> list[int]:
        """`team` and all below it in the tree."""
        return [team, *(below for child in self.children(team) for below in self.branch(child))]

    def _block(self, team: int, total: int) -> range:
        return range(-(-team * total // self.teams), -(-(team + 1) * total // self.teams))
