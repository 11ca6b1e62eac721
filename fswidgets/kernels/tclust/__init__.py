"""TCLUST-REG (García-Escudero et al. 2010; Torti, Riani and Morelli 2021, section 2)."""
