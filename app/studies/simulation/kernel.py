"""The event loop of slices, pools and shared links, compiled.

A slice or a pool is first come, first served, so a message's time in it is known on arrival and needs no event. Only
the messages on links are held. Propagation delays are constant, and are added when a message is measured.

The flows that a run does not follow are *background*. A link simulates it only while a followed message is there. When
one arrives at a link that has none, the background is drawn from the steady state of processor sharing, which is known
exactly for any sizes. So a tiny message meets rare large ones as often as it would in an endless run. A pool follows
its background from one message to the next, and draws its backlog anew after a long gap.

Background is Poisson, and independent from link to link. With fixed sizes, real traffic leaves its slices more evenly,
so between bands the simulation errs on the slow side.
"""

from typing import Any

import numpy as np
from numpy.random import Generator

from app.studies.simulation.compiling import called, compiled, entry
from app.studies.simulation.records import NOBODY, Records, SimulationState

_FINEST_GRAIN = 1e-3
"""Background messages below this share of a followed message's size are merged up to that size.

That bounds the events that one passage costs. Means stay exact, and tails grow slightly.
"""
_SURELY = 5
"""A count this many standard deviations below its mean is taken as sure to be reached."""
_MANY = 50
"""The sum of more than this many uniform numbers is drawn as a normal one."""
_LONGEST_GAP = 200
"""After a gap of this many mean backlogs, a pool's backlog is drawn anew.

Flows that leave a pool alone for so long take under 1% of its headroom, and so do not shape it.
"""
_LATEST_MS = 2.0**20
"""Clocks are set back once they pass this time, or else rounding would hide short delays."""


@entry
def settle(state: SimulationState, random: Generator, first_source: int, end_source: int, messages: int) -> None:
    """Send one flow's messages through its slices alone, so that the run does not start with empty queues."""
    sources, routes, due = state.sources, state.routes, state.due
    for source in range(first_source, end_source):
        due[source] = _admit(state, random, source)
    first_sink = routes[sources[first_source].first_route].sink
    for _ in range(messages):
        source = first_source
        for other in range(first_source + 1, end_source):
            if due[other] < due[source]:
                source = other
        elapsed = due[source]
        for other in range(first_source, end_source):
            due[other] -= elapsed
        for sink in range(first_sink, state.flows[sources[source].flow].end_sink):
            state.sinks[sink].free_at -= elapsed
        _serve_last(state, random, _choose_route(state, random, source), sources[source].size, 0.0)
        due[source] = _admit(state, random, source)
    for source in range(first_source, end_source):
        _schedule(state, source, due[source])


@entry
def start_steady(state: SimulationState, random: Generator) -> None:
    """Start the sources of pooled flows. A pool may be too full for any run to fill it from empty."""
    for index in range(len(state.sources)):
        source = state.sources[index]
        if source.use > 0:
            source.delay = _steady_backlog(
                state.run, random, source.use, state.flows[source.flow].size / source.capacity
            )
            _schedule(state, index, _admit(state, random, index))


@entry
def advance(state: SimulationState, random: Generator, events: int) -> None:
    """Handle up to `events` events, stopping early once every flow has had its messages."""
    for _ in range(events):
        if not state.run[0].missing:
            return
        event = state.winners[1]
        if state.due[event] > _LATEST_MS:
            _set_back(state, state.due[event])
        now, link = state.due[event], event - len(state.sources)
        message = _emit(state, random, event, now) if link < 0 else _on_link_event(state, random, link, now)
        if message != NOBODY:
            _forward(state, random, message, now)


@entry
def offer(state: SimulationState, random: Generator, until: float, offered: Records) -> int:
    """List the messages that leave their first slices before this time, for routers to carry. Return their number."""
    count = 0
    while state.due[state.winners[1]] < until:
        if count == len(offered):
            raise MemoryError("the links hold far more messages than their loads allow")
        source, passage = state.winners[1], offered[count]
        passage.time = state.due[source]
        passage.tag = _emit(state, random, source, passage.time)
        message = state.messages[passage.tag]
        passage.route, passage.size = message.route, _size_at_next_queue(state, random, message.route, message.size)
        if state.flows[state.routes[message.route].flow].retired:
            _release(state, passage.tag)
            passage.tag = NOBODY
        if state.sources[source].retired:
            _schedule(state, source, np.inf)
        count += 1
    return count


@entry
def deliver(state: SimulationState, random: Generator, arrived: Records, order: Records, until: float) -> None:
    """Pass the messages that routers have carried through their last slices, and set the clocks back by `until`."""
    for index in order:
        place = arrived[index].tag
        route = state.routes[state.messages[place].route]
        if route.pool_use > 0 and state.flows[route.flow].retired:  # It is in its pool's background by now.
            _release(state, place)
        else:
            _finish(state, random, place, arrived[index].time)
    _set_back(state, until)


@compiled
def _schedule(state: SimulationState, event: int, time: float) -> None:
    due, winners = state.due, state.winners
    due[event] = time
    winner, place = np.uint64(event), np.uint64(event + len(due))  # Unsigned indices are not checked for a wrap.
    while place > 1:
        rival = np.uint64(winners[place ^ np.uint64(1)])
        winner = rival if due[rival] < time else winner
        time = min(time, due[rival])
        place >>= np.uint64(1)
        winners[place] = winner


@compiled
def _set_back(state: SimulationState, time: float) -> None:
    state.run[0].measure_from -= time
    for event in range(len(state.due)):
        state.due[event] -= time
    for sink in range(len(state.sinks)):
        state.sinks[sink].free_at -= time
        state.sinks[sink].clock -= time
    for link in range(len(state.links)):
        state.links[link].clock -= time
        state.links[link].background_at -= time
    for message in range(state.run[0].used_messages):
        state.messages[message].born -= time


@compiled
def _draw_size(state: SimulationState, random: Generator, mean: float) -> float:
    return mean * random.standard_exponential() if state.run[0].random_sizes else mean


@compiled
def _size_at_next_queue(state: SimulationState, random: Generator, route: int, size: float) -> float:
    return _draw_size(state, random, state.flows[state.routes[route].flow].size) if state.run[0].redrawn_sizes else size


# Slices and pools


@compiled
def _admit(state: SimulationState, random: Generator, index: int) -> float:
    """Draw a source's next message. Return how long after the last one it leaves the first slice."""
    source = state.sources[index]
    gap, earlier_delay = source.mean_gap * random.standard_exponential(), source.delay
    source.size = _draw_size(state, random, state.flows[source.flow].size)
    service = source.size / source.capacity
    wait, later = max(0.0, earlier_delay - gap), max(0.0, gap - earlier_delay)
    if source.background > 0:
        mean = state.flows[source.flow].size / source.capacity
        more = max(
            0.0, _backlog_after(state.run, random, earlier_delay, gap, source.use, source.background, mean) - wait
        )
        wait, later = wait + more, later + more
    source.delay = wait + service
    return float(later + service)


@called
def _backlog_after(
    run: Records, random: Generator, backlog: float, gap: float, use: float, background: float, service: float
) -> float:
    """A pool's backlog in ms, `gap` later, with background messages that each take `service` on average.

    The pool is busy for at least as long as its backlog, so the messages that surely come by then are drawn at once.
    """
    if gap > backlog + _LONGEST_GAP * service / (1 - use):
        return _steady_backlog(run, random, background, service)
    between = service / background
    while True:
        expected = min(backlog, gap) / between
        count = max(1.0, np.floor(expected - _SURELY * np.sqrt(expected)))
        elapsed = between * random.standard_gamma(count)
        if elapsed >= gap:
            return max(0.0, backlog - gap)
        work = random.standard_gamma(count) if run[0].random_sizes else count
        backlog, gap = max(0.0, backlog - elapsed) + work * service, gap - elapsed


@called
def _steady_backlog(run: Records, random: Generator, use: float, service: float) -> float:
    """Draw a queue's backlog in ms from its steady state: a geometric number of partly served messages."""
    count = np.floor(random.standard_exponential() / -np.log(use))
    if not count:
        return 0.0
    if run[0].random_sizes:
        return float(service * random.standard_gamma(count))
    if count > _MANY:
        return float(service * (count / 2 + np.sqrt(count / 12) * random.standard_normal()))
    rests = 0.0
    for _ in range(int(count)):
        rests += random.random()
    return service * rests


@compiled
def _choose_route(state: SimulationState, random: Generator, source: int) -> int:
    route: int = state.sources[source].first_route
    if state.routes[route].threshold < 1:
        drawn, last = random.random(), state.sources[source].end_route - 1
        while route < last:
            middle = (route + last) // 2
            if drawn < state.routes[middle].threshold:
                last = middle
            else:
                route = middle + 1
    return route


@compiled
def _emit(state: SimulationState, random: Generator, index: int, now: float) -> int:
    """A message leaves its first slice."""
    source, run = state.sources[index], state.run[0]
    place = _allocate(state)
    message = state.messages[place]
    message.route = _choose_route(state, random, index)
    flow = state.flows[state.routes[message.route].flow]
    message.hop, message.born, message.size = state.routes[message.route].first_hop, now - source.delay, source.size
    message.measured = False
    if now >= run.measure_from and flow.marked < run.wanted:
        flow.credit += flow.measured_share
        if flow.credit >= 1:
            flow.credit -= 1
            flow.marked += 1
            message.measured = True
    _schedule(state, index, now + _admit(state, random, index))
    return place


@compiled
def _forward(state: SimulationState, random: Generator, place: int, now: float) -> None:
    """Pass a message to its next link, or else through its last slice."""
    message = state.messages[place]
    if message.hop < state.routes[message.route].end_hop:
        message.hop += 1
        _enter_link(state, random, state.hops[message.hop - 1], place, now)
    else:
        _finish(state, random, place, now)


@compiled
def _finish(state: SimulationState, random: Generator, place: int, now: float) -> None:
    message = state.messages[place]
    route = state.routes[message.route]
    delay = _serve_last(state, random, message.route, message.size, now)
    if message.measured:
        _measure(state, route.flow, now - message.born + delay + route.propagation)
    _release(state, place)


@compiled
def _serve_last(state: SimulationState, random: Generator, route: int, size: float, now: float) -> float:
    """The time that a message spends in its last slice or pool."""
    sink = state.sinks[state.routes[route].sink]
    wait = max(0.0, sink.free_at - now)
    if sink.is_cold or sink.background > 0:
        mean = state.flows[state.routes[route].flow].size / sink.capacity
        if not sink.is_cold:
            backlog, gap = sink.free_at - sink.clock, now - sink.clock
            wait = _backlog_after(state.run, random, backlog, gap, sink.use, sink.background, mean)
        elif now >= state.run[0].measure_from:  # By now, all its flows' messages are getting through.
            wait, sink.is_cold = _steady_backlog(state.run, random, sink.use, mean), False
    delay = wait + _size_at_next_queue(state, random, route, size) / sink.capacity
    sink.free_at, sink.clock = now + delay, now
    return float(delay)


@compiled
def _measure(state: SimulationState, index: int, latency: float) -> None:
    flow, run = state.flows[index], state.run[0]
    batch = flow.arrived * len(flow.latency_sums) // run.wanted
    flow.latency_sums[batch] += latency
    flow.late_counts[batch] += latency > flow.sla
    flow.arrived += 1
    run.missing -= 1
    if flow.tail_length and latency > state.tails[flow.tail]:
        _replace_least(state.tails, flow.tail, flow.tail_length, latency)


@compiled
def _replace_least(heaps: Records, start: int, length: int, value: float) -> None:
    place = 0
    while 2 * place + 1 < length:
        child = 2 * place + 1
        if child + 1 < length and heaps[start + child + 1] < heaps[start + child]:
            child += 1
        if heaps[start + child] >= value:
            break
        heaps[start + place] = heaps[start + child]
        place = child
    heaps[start + place] = value


# Links


@compiled
def _enter_link(state: SimulationState, random: Generator, index: int, place: int, now: float) -> None:
    link, message = state.links[index], state.messages[place]
    if link.followed:
        _catch_up(link, now)
    else:
        link.clock, link.served = now, 0.0
        if link.background_load > 0:
            _draw_background(state, random, index, state.flows[state.routes[message.route].flow].size)
    link.followed += 1
    _join(state, index, place, _size_at_next_queue(state, random, message.route, message.size))
    _schedule_link(state, index)


@compiled
def _on_link_event(state: SimulationState, random: Generator, index: int, now: float) -> int:
    """A background message arrives, or a message leaves. Return it, if it is followed."""
    link, leaving = state.links[index], NOBODY
    _catch_up(link, now)
    if link.background_at <= now:
        _join_background(state, index, _draw_size(state, random, _background_size(state, random, index, False)))
        link.background_at = now + random.standard_exponential() / link.background_rate
    elif state.messages[link.first].route == NOBODY:
        _release(state, _leave(state, index))
    else:
        leaving = _leave(state, index)
        link.followed -= 1
        while link.count and not link.followed:
            _release(state, _leave(state, index))
    _schedule_link(state, index)
    return leaving


@compiled
def _catch_up(link: Any, now: float) -> None:
    link.served += (now - link.clock) * link.bandwidth / link.count
    link.clock = now


@compiled
def _schedule_link(state: SimulationState, index: int) -> None:
    link, time = state.links[index], np.inf
    if link.followed:
        rest = max(0.0, state.messages[link.first].finish - link.served)
        time = min(link.clock + rest * link.count / link.bandwidth, link.background_at)
    _schedule(state, len(state.sources) + index, time)


@compiled
def _draw_background(state: SimulationState, random: Generator, index: int, followed_size: float) -> None:
    """Fill a link that has been left alone with the background that a message would find there.

    In a shared queue with Poisson arrivals, whatever their sizes, the number of messages is geometric, each is of a
    kind in proportion to that kind's load, and each is caught at a random moment of its sending.
    """
    link = state.links[index]
    link.grain, link.background_rate = _FINEST_GRAIN * followed_size, 0.0
    for kind in range(len(state.background_sizes)):
        link.background_rate += state.background[index, kind] / max(state.background_sizes[kind], link.grain)
    link.background_at = link.clock + random.standard_exponential() / link.background_rate
    while random.random() * link.bandwidth < link.background_load:
        rest = random.standard_exponential() if state.run[0].random_sizes else random.random()
        _join_background(state, index, rest * _background_size(state, random, index, True))


@compiled
def _background_size(state: SimulationState, random: Generator, index: int, by_load: bool) -> float:
    """The mean size of a background message, drawn among those that arrive, or by load among those that are there."""
    link, size = state.links[index], 0.0
    rest = random.random() * (link.background_load if by_load else link.background_rate)
    for kind in range(len(state.background_sizes)):
        size, load = max(state.background_sizes[kind], link.grain), state.background[index, kind]
        rest -= load if by_load else load / size
        if rest < 0:
            break
    return size


@compiled
def _join_background(state: SimulationState, index: int, size: float) -> None:
    place = _allocate(state)
    state.messages[place].route = NOBODY
    _join(state, index, place, size)


@compiled
def _join(state: SimulationState, index: int, place: int, size: float) -> None:
    link, message = state.links[index], state.messages[place]
    message.finish, message.left, message.right = link.served + size, NOBODY, NOBODY
    link.first = _merge(state.messages, link.first, place)
    link.count += 1


@compiled
def _leave(state: SimulationState, index: int) -> int:
    link = state.links[index]
    place: int = link.first
    link.first = _merge(state.messages, state.messages[place].left, state.messages[place].right)
    link.count -= 1
    return place


@compiled
def _merge(messages: Records, one: int, other: int) -> int:
    """The root of the union of two skew heaps."""
    if one == NOBODY or other == NOBODY:
        return max(one, other)
    if messages[other].finish < messages[one].finish:
        one, other = other, one
    root = one
    while other != NOBODY:
        child, messages[one].right = messages[one].right, messages[one].left
        if child == NOBODY or messages[other].finish < messages[child].finish:
            child, other = other, child
        messages[one].left = child
        one = child
    return root


@compiled
def _allocate(state: SimulationState) -> int:
    run = state.run[0]
    place: int = run.free_message
    if place != NOBODY:
        run.free_message = state.messages[place].left
        return place
    if run.used_messages == len(state.messages):
        raise MemoryError("the links hold far more messages than their loads allow")
    run.used_messages += 1
    return int(run.used_messages - 1)


@compiled
def _release(state: SimulationState, place: int) -> None:
    state.messages[place].left, state.run[0].free_message = state.run[0].free_message, place
