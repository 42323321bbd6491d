"""Each paper's printed results beside what its equations give, and its figures redrawn.

`python -m dengue_models` is the way in. Printed values are data; the rest is computed on the spot.
"Printed" means in the text that was extracted from each PDF, so a single wrong symbol may be the
extraction's fault and not the authors'.
"""
