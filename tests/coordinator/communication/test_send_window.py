"""The window, against a queue that sends one frame in each turn."""

from collections import deque

from stringnet.coordinator.communication.send_window import SendWindow

PERIOD = 0.2
TICK = 1 / 16


def deliveries(turn, latency=0.0, lost=lambda t: False, seconds=60):
    """Each update's time and its wait in the queue, when an update is due on every fourth tick."""
    window, queue, echoes, delivered, free_at, due = SendWindow(PERIOD), deque(), deque(), [], 0.0, False
    for tick in range(round(seconds / TICK)):
        now = tick * TICK
        while echoes and echoes[0][0] <= now:
            window.take_echo(echoes.popleft()[1])
        due = due or tick % 4 == 0
        if due and window.is_open(now, latency, pace=1):
            window.sent(now)
            queue.append(now)
            due = False
        if queue and now >= free_at:
            free_at, sent = now + turn, queue.popleft()
            if not lost(sent):
                delivered.append((sent, now - sent))
                echoes.append((now + 2 * latency + PERIOD, sent))
    return delivered


def test_a_channel_with_a_quarter_of_the_turns_needed_stays_busy_with_a_short_queue():
    delivered = deliveries(turn=1.0)
    assert len(delivered) == 60 and max(wait for _, wait in delivered) < 4  # 45 s with no window


def test_latency_alone_holds_nothing_back():
    assert len(deliveries(turn=0.0, latency=3.0)) == 240


def test_updates_flow_again_soon_after_a_long_run_of_losses():
    times = [sent for sent, _ in deliveries(turn=0.0, lost=lambda t: 10 < t < 40)]
    assert len([t for t in times if t > 43]) == 4 * (60 - 43) - 1
