"""Another program's marker stream, in a process of its own.

It takes the fields of its header as JSON, and then a line of Python for each thing that it is to do.
"""

import json
import sys
import time

import pylsl

if __name__ == "__main__":
    usual = {"type": "Markers", "channel_count": 1, "nominal_srate": 0, "channel_format": "string", "source_id": "task"}
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo(**usual | json.loads(sys.argv[1])))
    outlet.wait_for_consumers(600)
    for line in sys.stdin:
        exec(line, {"push": outlet.push_sample, "chunk": outlet.push_chunk, "now": pylsl.local_clock, "time": time})
