"""Fitting the mixtures behind the automatic answer: arrays in, parameters out."""
