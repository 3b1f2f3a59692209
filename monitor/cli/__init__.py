"""The command line: a thin file per command. Each imports what it needs when it runs, so that help is instant."""
