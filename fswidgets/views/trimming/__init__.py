"""The monitoring plots of Torti, Riani and Morelli (2021, §3.2)."""
