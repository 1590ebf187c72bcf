"""Fitting the parameters of a model to logs, by maximum likelihood. fit.py is its outline."""
