"""A live run: from a stream through the engine to the file, the stage streams and the triggers."""
