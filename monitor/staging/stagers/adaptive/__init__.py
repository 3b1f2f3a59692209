"""The rodent stager: linear discriminant analysis in a hidden Markov model, fitted to each animal's own past.

`stager.py` decides every second. `learner.py` decides what is learned, and when. `gate.py` keeps artefacts from both,
and `settling.py` says when the model may be acted on. `second_pass.py` stages a whole file. The rest serve those.
"""
