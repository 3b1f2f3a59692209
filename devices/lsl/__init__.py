"""Lab Streaming Layer: finding streams, pulling them through faults, and publishing a signal."""
