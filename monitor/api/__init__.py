"""The Python interface: what a script or a notebook calls. pandas, matplotlib and MNE load on first use."""
