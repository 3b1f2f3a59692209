"""The recording file, scoring files, exports, and opening any file as a source."""
