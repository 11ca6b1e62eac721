"""The plots of the forward search (Riani et al. 2008; Torti, Riani and Morelli 2021, §3.3)."""
