"""Simulates all flows that cross links together, packet by packet.

A message comes to its first link whole, and is cut into packets. Each packet goes on to the next link as soon as it has
been sent, and none is interrupted or dropped. The message enters its last slice with its last packet. It has one size
on all its links, even where sizes are drawn anew at each queue.

A link paces the packets that it sends, so other flows cannot be drawn as background on each link, as they are where
links are shared. Every packet is followed, for as long as it can delay a flow that is still being measured. A run's
time therefore grows with the traffic, the paths' lengths, and how long the rarest flow takes to send its messages. On
one core of an AMD EPYC, a packet takes 30 to 40 ns to cross a link.
"""

import numpy as np

from app.studies.simulation import kernel, records, routers
from app.studies.simulation.band import Band
from app.studies.simulation.effort import LONGEST_STEP_MS, SimulationLength
from app.studies.simulation.layout import lay_out, links_of
from app.studies.simulation.settings import SimulationSettings
from app.studies.simulation.traffic import SimulatedTraffic, Stream
from app.studies.simulation.wiring import MOST_PACKETS_HELD, Wiring
from solver.model.errors import InputError

_CROSSINGS_A_STEP = 500_000
_MOST_WINDOWS_A_STEP = 2_000


class PacketBand(Band):
    """A band whose links forward packets. Each step takes messages from their first slices, over routers, to their
    last.
    """

    def __init__(
        self,
        traffic: SimulatedTraffic,
        streams: list[Stream],
        settings: SimulationSettings,
        random: np.random.Generator,
    ) -> None:
        state = lay_out(traffic, streams, [], settings)._replace(messages=np.zeros(MOST_PACKETS_HELD, records.MESSAGE))
        super().__init__(streams, state, random)
        routes = [state.hops[route["first_hop"] : route["end_hop"]].tolist() for route in state.routes]
        self._wiring = Wiring(routes, state.links["bandwidth"])
        self._effort = effort = SimulationLength.of(traffic, streams, links_of(streams), self._wiring, settings)
        queues = [streams[flow].queue if settings.links == "priority" else 0 for flow in state.routes["flow"]]
        self._routers = self._wiring.routers(queues, effort.window_ms)
        hops = state.routes["end_hop"] - state.routes["first_hop"]
        self._hop_route = np.repeat(np.arange(len(routes)), hops)
        state.routes["propagation"] -= np.maximum(hops - 1, 0) * effort.window_ms
        state.run["measure_from"] = effort.start_ms
        sent = effort.measured_ms * [stream.messages_per_ms for stream in streams]
        state.flows["measured_share"] = np.minimum(settings.messages / sent, 1.0)
        self._offered, self._arrived = (np.zeros(MOST_PACKETS_HELD, records.PASSAGE) for _ in range(2))
        self._elapsed_ms, self._expected = 0.0, np.full(len(streams), settings.messages)

    def _advance(self) -> None:
        state, window = self._state, self._effort.window_ms
        density = self._effort.packets_per_ms[self._routers.ports["is_open"]].sum()
        density += (1 / state.sources["mean_gap"][~state.sources["retired"]]).sum()
        windows = int(np.clip(min(_CROSSINGS_A_STEP / density, LONGEST_STEP_MS) / window, 1, _MOST_WINDOWS_A_STEP))
        try:
            count = kernel.offer(state, self._random, windows * window, self._offered)
            count = routers.carry(self._routers, self._offered[:count], windows, self._arrived)
        except MemoryError as error:
            raise InputError(f"--links: {error}. Use --links shared.") from None
        order = np.argsort(self._arrived["time"][:count], kind="stable")
        kernel.deliver(state, self._random, self._arrived, order, windows * window)
        self._elapsed_ms += windows * window
        if self._elapsed_ms > self._effort.end_ms:
            self._stop_marking()
        if (state.flows["retired"] != (state.flows["arrived"] == self._expected)).any():
            self._retire()

    def _stop_marking(self) -> None:
        """Mark no more messages for measuring, as the flows that are left are too rare to wait for."""
        flows = self._state.flows
        self._expected = np.where(flows["marked"] < self._wanted, flows["marked"], self._expected)
        flows["marked"] = self._wanted
        self._state.run["missing"] = (self._expected - flows["arrived"]).sum()

    def _retire(self) -> None:
        """Close the links that can delay no flow that is still measured, and stop the sources that feed no other.

        A flow that has had its messages goes on as background in the pools that it ends in.
        """
        state, ports = self._state, self._routers.ports
        was_followed = ~state.flows["retired"][state.routes["flow"]]
        state.flows["retired"] = state.flows["arrived"] == self._expected
        is_followed = ~state.flows["retired"][state.routes["flow"]]
        ended = state.routes[was_followed & ~is_followed]
        state.sinks["background"] += np.bincount(ended["sink"], ended["pool_use"], len(state.sinks))
        is_crossed = np.bincount(state.hops[is_followed[self._hop_route]], minlength=len(ports)) > 0
        ports["is_open"] = self._wiring.upstream(is_crossed)
        self._routers.lanes["is_open"] = ports["is_open"][self._wiring.lane_link]
        is_followed[self._hop_route[ports["is_open"][state.hops]]] = True
        state.sources["retired"] = ~np.logical_or.reduceat(is_followed, state.sources["first_route"])
