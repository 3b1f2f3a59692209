"""Stand-ins for Open Ephys and Intan RHX. They speak those programs' protocols on loopback, and are not hardware.

Each plays samples, by time and channel, in a thread. `lost` holds the numbers of blocks that it leaves out.
"""

import contextlib
import json
import socket
import threading
import time

import numpy as np
import zmq


class _StandIn:
    def __init__(self, samples, rate_hz, speed, lost, first):
        self.samples = samples
        self.rate_hz = rate_hz
        self.speed = speed
        self.lost = lost
        self.first = first
        self.played = threading.Event()
        self._closing = threading.Event()
        self._threads = []

    def _start(self, target):
        self._threads.append(threading.Thread(target=target, daemon=True))
        self._threads[-1].start()

    def _blocks(self, size):
        """Each block's number, first sample number and samples, when it is due."""
        began_s = time.monotonic()
        for number, start in enumerate(range(0, len(self.samples) - size + 1, size)):
            if self._closing.wait(max(0, began_s + (start + size) / self.rate_hz / self.speed - time.monotonic())):
                return
            if number not in self.lost:
                yield number, self.first + start, self.samples[start : start + size]
        self.played.set()

    def close(self):
        self._closing.set()
        for thread in self._threads:
            thread.join()


class OpenEphysStandIn(_StandIn):
    """It begins once it has a subscriber. In the blocks of `torn`, the last channel's message is lost."""

    def __init__(self, samples, rate_hz, names, port=0, speed=1, lost=(), torn=(), first=0, size=640):
        super().__init__(samples, rate_hz, speed, lost, first)
        self._context = zmq.Context()
        self._socket = self._context.socket(zmq.XPUB)
        self._socket.sndhwm = 0
        self._socket.bind(f"tcp://127.0.0.1:{port or '*'}")
        self.port = int(self._socket.last_endpoint.rsplit(b":", 1)[1])
        self._start(lambda: self._publish(names, torn, size))

    def _publish(self, names, torn, size):
        while not (self._socket.poll(50) or self._closing.is_set()):
            pass
        for number, first, block in self._blocks(size):
            self._socket.send_multipart([b"EVENT\0", b'{"type": "event"}'])
            for channel, name in enumerate(names[:-1] if number in torn else names):
                content = {"stream": "Rhythm Data", "channel_num": channel, "channel_name": name, "num_samples": size}
                content |= {"sample_num": first, "sample_rate": self.rate_hz}
                header = {"message_num": number, "type": "data", "content": content, "data_size": 4 * size}
                frames = [b"DATA\0", json.dumps(header).encode(), block[:, channel].astype("<f4").tobytes()]
                self._socket.send_multipart(frames)

    def close(self):
        super().close()
        self._context.destroy(linger=0)


class IntanStandIn(_StandIn):
    """Its channels are A-000 and so on. It cuts its answers and its waveforms into pieces of odd sizes.

    Of each block in `torn`, only the first half is sent.
    """

    def __init__(self, samples, rate_hz, names, port=0, speed=1, lost=(), torn=(), first=0, split=True):
        steps = (np.round(samples / 0.195) + 32768).clip(0, 65535).astype("<u2")
        super().__init__(steps, rate_hz, speed, lost, first)
        self.commands = []
        self.enabled = set()
        self.also_enabled = set()  # By someone else.
        self._torn = torn
        self._split = split
        self._running = threading.Event()
        self._listener = socket.create_server(("127.0.0.1", port))
        self._waveform_listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self._values = {
            "sampleratehertz": f"SampleRateHertz {rate_hz:g}",
            "tcpwaveformdataoutputport": f"TCPWaveformDataOutputPort {self._waveform_listener.getsockname()[1]}",
            "a.numberamplifierchannels": f"NumberAmplifierChannels {len(names)}",
        }
        for index, name in enumerate(names):
            self._values[f"a-{index:03d}.customchannelname"] = f"CustomChannelName {name}"
        self._start(self._serve_commands)
        self._start(self._serve_waveforms)

    def _accept(self, listener):
        """Like RHX, it takes one client and then stops listening."""
        with listener:
            listener.settimeout(0.05)
            while not self._closing.is_set():
                with contextlib.suppress(TimeoutError):
                    client = listener.accept()[0]
                    client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    return client
        raise ConnectionError

    def _serve_commands(self):
        with contextlib.suppress(OSError), self._accept(self._listener) as client:
            client.settimeout(0.05)
            while not self._closing.is_set():
                with contextlib.suppress(TimeoutError):
                    if not (received := client.recv(4096)):
                        return
                    for command in filter(None, received.decode().split(";")):
                        answer = self._answer(command).encode()
                        client.sendall(answer[:-2])
                        client.sendall(answer[-2:])

    def _answer(self, command):
        self.commands.append(command)
        verb, parameter = command.split()[:2]
        channel, _, setting = parameter.partition(".")
        if command == "get runmode":
            return f"Return: RunMode {'Run' if self._running.is_set() else 'Stop'}"
        if verb == "get" and parameter in self._values:
            return f"Return: {self._values[parameter]}"
        if command == "set runmode run":
            self._running.set()
        elif command == "execute clearalldataoutputs":
            self.enabled.clear()
        elif setting == "tcpdataoutputenabled" and f"{channel}.customchannelname" in self._values:
            self.enabled.add(int(channel[2:]))
        elif parameter != "tcpnumberdatablocksperwrite":
            return "Unrecognized parameter"
        return ""

    def _serve_waveforms(self):
        random = np.random.default_rng(0)
        with contextlib.suppress(OSError), self._accept(self._waveform_listener) as client:
            client.settimeout(30)
            while not (self._running.wait(0.05) or self._closing.is_set()):
                pass
            for number, first, block in self._blocks(128):
                columns = sorted(self.enabled | self.also_enabled)
                frames = np.empty(128, [("counter", "<u4"), ("samples", "<u2", (len(columns),))])
                frames["counter"] = (first + np.arange(128)) % 2**32
                frames["samples"] = block[:, columns]
                sent = (0x2EF07A08).to_bytes(4, "little") + frames.tobytes()
                sent = sent[: len(sent) // 2] if number in self._torn else sent
                cut = random.integers(len(sent)) if self._split else 0
                client.sendall(sent[:cut])
                client.sendall(sent[cut:])
            self._running.clear()
            self._closing.wait()


def write_playback_file(path, samples, rate_hz=250, speed=1, lost=()):
    """For BrainFlow's playback board, as a Cyton would have written it. `lost` holds the numbers of samples."""
    from brainflow import BoardShim, DataFilter

    rows = np.zeros((BoardShim.get_num_rows(0), len(samples)))
    rows[0] = np.arange(len(samples)) % 256
    rows[1 : 1 + samples.shape[1]] = samples.T
    rows[BoardShim.get_timestamp_channel(0)] = 1.7e9 + np.arange(len(samples)) / rate_hz / speed
    DataFilter.write_file(np.ascontiguousarray(np.delete(rows, list(lost), axis=1)), str(path), "w")
    return path
