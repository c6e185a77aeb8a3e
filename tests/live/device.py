"""A device on LSL, with `eegpipe live` listening to it. Run only in a network namespace.

Arguments: the pipeline, a recording, the CSV to write, and the second at which the device drops
out for a while, or 0. It prints what came through the stream of predictions.
"""

import json
import signal
import socket
import subprocess
import sys
import time

import numpy as np
import pylsl

import eegpipe as ep


def outlet_for(raw):
    info = pylsl.StreamInfo("cap", "EEG", len(raw.ch_names), raw.info["sfreq"], "double64", "")
    info.set_channel_labels(raw.ch_names)
    info.set_channel_units("microvolts")
    outlet = pylsl.StreamOutlet(info)
    assert outlet.wait_for_consumers(120)
    return outlet


def send(outlet, x, sfreq, listener):
    """Send the samples at once with exact stamps, and return the predictions that come back."""
    outlet.push_chunk(np.ascontiguousarray(x.T), list(1000 + np.arange(x.shape[1]) / sfreq))
    heard = [listener.pull_sample(120)[0]]
    while (sample := listener.pull_sample(3)[0]) is not None:
        heard.append(sample)
    return heard


def main(pipeline, recording, out, dropout):
    assert [name for _, name in socket.if_nameindex()] == ["lo"], "not in a namespace of its own"
    raw = ep.read(recording)
    x, sfreq = raw.get_data() * 1e6, raw.info["sfreq"]
    command = ["-m", "eegpipe", "live", pipeline, "--lsl", "cap", "--send", "said", "--out", out]
    with subprocess.Popen([sys.executable, *command], stdout=subprocess.DEVNULL) as live:
        try:
            outlet = outlet_for(raw)
            listener = pylsl.StreamInlet(pylsl.resolve_byprop("name", "said", timeout=120)[0])
            listener.open_stream(120)
            labels, heard = listener.info().get_channel_labels(), []
            if first := round(float(dropout) * sfreq):
                heard += send(outlet, x[:, :first], sfreq, listener)
                del outlet
                time.sleep(1)
                outlet = outlet_for(raw)
            heard += send(outlet, x[:, first:], sfreq, listener)
        finally:
            live.send_signal(signal.SIGINT)
    print(json.dumps({"status": live.returncode, "labels": labels, "heard": heard}))


if __name__ == "__main__":
    main(*sys.argv[1:])
