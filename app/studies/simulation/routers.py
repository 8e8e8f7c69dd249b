"""Links that store and forward packets, compiled. A packet that is being sent is never interrupted.

One list of events for the whole network would cost more than the packets' own handling. So time is cut into windows,
and each link works through a window on its own. What it sends reaches the next link exactly one window later, like a
constant propagation delay, which the caller takes off again. Times count from the start of their window.
"""

from typing import Any

from app.studies.simulation.compiling import compiled, entry
from app.studies.simulation.records import NOBODY, Records, RouterTables


@entry
def carry(routers: RouterTables, offered: Records, windows: int, arrived: Records) -> int:
    """Take the `offered` messages in order of time, and simulate `windows` windows.

    Messages that reach the end of their route are put in `arrived`, and their number is returned. The times in both
    arrays count from the start of the first window.
    """
    run, taken = routers.run[0], 0
    run.arrived = 0
    for window in range(windows):
        run.start = window * run.window
        while taken < len(offered) and (offered[taken].time < run.start + run.window or window == windows - 1):
            _take(routers, offered[taken], arrived)
            taken += 1
        for link in range(len(routers.ports)):
            if routers.ports[link].is_open:
                _work(routers, link, arrived)
        run.side = 1 - run.side
    return int(run.arrived)


@compiled
def _take(routers: RouterTables, message: Any, arrived: Records) -> None:
    """Hand a message to its first link, whole. It is cut into packets as it is sent."""
    place, run = _allocate(routers), routers.run[0]
    packet = routers.packets[place]
    packet.size, packet.tag, packet.hop = message.size, message.tag, routers.first_hops[message.route]
    _pass_on(routers, place, message.time - run.start, run.side, arrived)


@compiled
def _pass_on(routers: RouterTables, place: int, time: float, side: int, arrived: Records) -> None:
    """Put a packet in the lane to its next link, unless its route ends here."""
    packet, run = routers.packets[place], routers.run[0]
    index = routers.hops[packet.hop].lane
    if index != NOBODY and routers.lanes[index].is_open:
        packet.time = time
        _append(routers.packets, routers.lanes[index].first, routers.lanes[index].last, side, place)
        return
    if index == NOBODY and packet.tag != NOBODY:
        arrived[run.arrived].time, arrived[run.arrived].tag = run.start + time, packet.tag
        run.arrived += 1
    packet.next, run.free_packet = run.free_packet, place


@compiled
def _work(routers: RouterTables, link: int, arrived: Records) -> None:
    """Simulate one window of one link. A heap of its lanes gives their packets in order of time."""
    port, packets, side = routers.ports[link], routers.packets, routers.run[0].side
    heap, count = routers.heap, 0
    for lane in range(port.first_lane, port.end_lane):
        if routers.lanes[lane].first[side] != NOBODY:
            heap[count] = routers.lanes[lane].first[side]
            routers.lanes[lane].first[side] = NOBODY
            count += 1
    for parent in range(count // 2 - 1, -1, -1):
        _sift_down(packets, heap, parent, count)
    while True:
        now = packets[heap[0]].time if count else routers.run[0].window
        while port.sending != NOBODY and port.free_at <= now:
            _pass_on(routers, port.sending, port.free_at, 1 - side, arrived)
            _send_next(routers, port)
        if not count:
            break
        place = heap[0]
        heap[0] = packets[place].next
        if heap[0] == NOBODY:
            count -= 1
            heap[0] = heap[count]
        _sift_down(packets, heap, 0, count)
        if port.sending == NOBODY:
            port.free_at = now
            if packets[place].size <= routers.run[0].largest_packet:  # Most packets find no queue.
                _send(packets, port, place)
                continue
        _append(packets, port.first, port.last, routers.hops[packets[place].hop].queue, place)
        port.waiting += 1
        if port.sending == NOBODY:
            _send_next(routers, port)
    port.free_at -= routers.run[0].window


@compiled
def _send_next(routers: RouterTables, port: Any) -> None:
    """Begin to send the first packet of the lowest queue that has one."""
    port.sending = NOBODY
    if not port.waiting:
        return
    packets, queue, largest = routers.packets, 0, routers.run[0].largest_packet
    while port.first[queue] == NOBODY:
        queue += 1
    place = port.first[queue]
    if packets[place].size > largest:
        rest = packets[place]
        rest.size -= largest
        place = _allocate(routers)
        packets[place].size, packets[place].tag, packets[place].hop = largest, NOBODY, rest.hop
    else:
        port.first[queue] = packets[place].next
        port.waiting -= 1
    _send(packets, port, place)


@compiled
def _send(packets: Records, port: Any, place: int) -> None:
    packets[place].hop += 1
    port.sending = place
    port.free_at += packets[place].size * port.ms_per_mbit


@compiled
def _append(packets: Records, first: Records, last: Records, index: int, place: int) -> None:
    """Add a packet to the list that runs from `first[index]` to `last[index]`."""
    packets[place].next = NOBODY
    if first[index] == NOBODY:
        first[index] = place
    else:
        packets[last[index]].next = place
    last[index] = place


@compiled
def _sift_down(packets: Records, heap: Records, parent: int, count: int) -> None:
    while 2 * parent + 1 < count:
        child = 2 * parent + 1
        if child + 1 < count and packets[heap[child + 1]].time < packets[heap[child]].time:
            child += 1
        if packets[heap[parent]].time <= packets[heap[child]].time:
            return
        heap[parent], heap[child] = heap[child], heap[parent]
        parent = child


@compiled
def _allocate(routers: RouterTables) -> int:
    run = routers.run[0]
    place: int = run.free_packet
    if place != NOBODY:
        run.free_packet = routers.packets[place].next
        return place
    if run.used_packets == len(routers.packets):
        raise MemoryError("the links hold far more packets than their loads allow")
    run.used_packets += 1
    return int(run.used_packets - 1)
