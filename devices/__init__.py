"""Whatever yields samples: LSL streams, signal files and synthetic EEG."""
