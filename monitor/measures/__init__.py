"""Pure numerics: ordinal patterns, entropies, Lempel–Ziv, spectra, filters and sliding estimators."""
