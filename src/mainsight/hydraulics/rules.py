"""The file's rules, in a steady state. EPANET judges them, by a step of one second."""

from collections.abc import Iterator

from mainsight.hydraulics.network import Network
from mainsight.hydraulics.operation import SHUT
from mainsight.hydraulics.toolkit import EN, Toolkit

Orders = dict[int, tuple[bool, float]]
"""For each link that a rule has changed: whether it is open, and its speed or setting."""


class Rules:
    def __init__(self, kit: Toolkit, network: Network) -> None:
        self._kit, self._network = kit, network
        self.links = sorted(set(self._acted_on()))
        if self.links:
            for time in (EN.EN_DURATION, EN.EN_HYDSTEP, EN.EN_RULESTEP):
                kit("settimeparam", time, 1)

    def _acted_on(self) -> Iterator[int]:
        for rule in range(1, self._kit("getcount", EN.EN_RULECOUNT) + 1):
            _, then_actions, else_actions, _ = self._kit("getrule", rule)
            for branch, actions in (("then", then_actions), ("else", else_actions)):
                for action in range(1, actions + 1):
                    yield self._kit(f"get{branch}action", rule, action)[0] - 1

    def _state(self, link: int) -> tuple[bool, float]:
        status, setting = (
            self._kit("getlinkvalue", link + 1, each) for each in (EN.EN_PUMP_STATE, EN.EN_SETTING)
        )
        kind = self._network.link_types[link]
        if kind <= EN.EN_PIPE or kind == EN.EN_GPV:
            return status != SHUT, 0.0
        # A valve with a setting is at work, even while the pressures keep it closed.
        return status != SHUT or (kind != EN.EN_PUMP and setting != 0), setting

    def shut(self) -> list[int]:
        return [link for link in self.links if not self._state(link)[0]]

    def fired(self) -> Orders:
        """What the rules change, given the state just solved. That state is then spent."""
        before = {link: self._state(link) for link in self.links}
        self._kit("nextH")
        return {link: now for link in self.links if (now := self._state(link)) != before[link]}

    def give(self, orders: Orders) -> None:
        """After each ``initH``, which forgets them."""
        for link, (is_open, setting) in orders.items():
            if is_open and setting:
                self._kit("setlinkvalue", link + 1, EN.EN_SETTING, setting)
            else:
                self._kit("setlinkvalue", link + 1, EN.EN_STATUS, is_open)
