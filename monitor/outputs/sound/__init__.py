"""What playing a sound needs: cues, a mixer, and sound cards. `kinds/sound.py` puts them together."""
